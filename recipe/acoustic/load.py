"""From a model's name or folder to the model."""

from __future__ import annotations

from pathlib import Path

from recipe.acoustic.model import Model
from recipe.errors import Location, RecipeError, did_you_mean
from recipe.files import StrPath
from recipe.lexicon.dictionary import Lexicon
from recipe.locations import built_in_models, bundled


def load_model(
    model: StrPath,
    lexicon: StrPath | None = None,
    feature_config: StrPath | None = None,
    extra_lexicon: StrPath | None = None,
) -> Model:
    """`lexicon` replaces the model's own; `extra_lexicon` adds words to it, and overrides those that it has."""
    loaded: Model
    if model == "en-us":
        from recipe.acoustic.sphinx.model import SphinxModel

        if feature_config:
            raise RecipeError("the model 'en-us' has its own features. Remove 'feature_config'.")
        loaded = SphinxModel(Path(lexicon) if lexicon else None)
    else:
        from recipe.acoustic.kaldi.folder import open_model

        path = bundled(f"data/models/{model}") if model in built_in_models() else Path(model)
        if not path.exists():
            hint = did_you_mean(path.name, built_in_models())
            raise RecipeError(f"is neither a model folder nor a built-in model.{hint}", Location(model))
        loaded = open_model(path, Path(lexicon) if lexicon else None, Path(feature_config) if feature_config else None)
    if extra_lexicon:
        loaded.lexicon = Lexicon([*loaded.lexicon.paths, Path(extra_lexicon)])
    return loaded
