"""What the commands that write files share."""

from __future__ import annotations

import argparse
from pathlib import Path


def add_force_option(parser: argparse.ArgumentParser) -> None:
    summary = "replace files that the recipe did not write, or that were changed since; never an input"
    parser.add_argument("--force", action="store_true", help=summary)


def model_files(model: str | None) -> list[Path]:
    """The inputs that a model's name or path stands for. Its graph directories are not among them."""
    from recipe.locations import built_in_models, bundled

    if not model:
        return []
    home = bundled("data/models") / model if model in built_in_models() else Path(model)
    return [home, *(path for pattern in ("*", "conf/*", "phones/*", "ivector*/*") for path in home.glob(pattern))]
