"""The error for a model that only Kaldi can run exactly."""

from __future__ import annotations

from pathlib import Path

from recipe.errors import Location, RecipeError


def needs_kaldi(what: str, path: Path) -> RecipeError:
    message = f"the model uses {what}, which the embedded engine does not compute. Choose a model without that."
    return RecipeError(message, Location(path), "Or use --engine kaldi.")
