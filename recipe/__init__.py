"""A Kaldi recipe for speech whose words are known: command grammars and texts read aloud."""

from recipe.errors import RecipeError

__all__ = ["RecipeError"]
