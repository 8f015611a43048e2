"""The language that a model's `model.json` states, whatever the model's kind."""

from __future__ import annotations

import json
import re
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.text.encodings import read_text
from recipe.text.languages import LANGUAGE_CODE


def stated_language(model: Path) -> str | None:
    """Call it once the model has opened, which shows that the file is whole."""
    path = (model.parent if model.suffix == ".mdl" else model) / "model.json"
    language = json.loads(read_text(path)).get("language") if path.is_file() else None
    if language is not None and not re.fullmatch(LANGUAGE_CODE, str(language)):
        raise RecipeError(f"the language '{language}' is no code. Give one such as es or pt-BR.", Location(path))
    return language
