#!/usr/bin/env python3
"""Run an experiment: the same as `kaldi-recipe run`."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    if not find_spec("kaldifst"):  # the project's packages are in the .venv that make sets up
        venv = Path(__file__).resolve().parent / ".venv"
        if not (venv / "bin/python").exists() or Path(sys.prefix).resolve() == venv.resolve():
            print("The dependencies are not installed. Run: make install", file=sys.stderr)
            sys.exit(2)
        os.execl(venv / "bin/python", venv / "bin/python", *sys.argv)

    from recipe.cli.main import main

    sys.exit(main(["run", *sys.argv[1:]]))
