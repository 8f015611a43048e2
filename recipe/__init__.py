"""A Kaldi recipe for speech whose words are known: command grammars and texts read aloud."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.api.assessor import Assessor
    from recipe.api.recognizer import Recognizer
    from recipe.api.spotter import Spotter
    from recipe.grammar.load import load_grammar
    from recipe.reading.tagging import tag_miscues

__all__ = ["Assessor", "RecipeError", "Recognizer", "Spotter", "load_grammar", "tag_miscues"]

# Each is imported on first use, so that the command line starts at once.
_MODULES = {
    "Assessor": "api.assessor",
    "Recognizer": "api.recognizer",
    "Spotter": "api.spotter",
    "load_grammar": "grammar.load",
    "tag_miscues": "reading.tagging",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'recipe' has no attribute '{name}'")
    return getattr(import_module(f"recipe.{_MODULES[name]}"), name)
