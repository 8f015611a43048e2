"""The version of each stage's output. Raise one when the same input would give other output: that stage is then redone.

`tests/experiment/test_versions.py` fails if an output changes and its version does not.
"""

VERSIONS = {"data": 1, "features": 1, "model": 1, "graph": 1, "decode": 1, "score": 1, "report": 1}
