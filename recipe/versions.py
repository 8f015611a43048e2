"""The version of each stage's output. Raise one when the same input would give other output: that stage is then redone.

`tests/experiment/test_versions.py` fails if an output changes and its version does not.
"""

VERSIONS = {"data": 2, "features": 2, "model": 1, "graph": 1, "decode": 2, "score": 2, "report": 2}
