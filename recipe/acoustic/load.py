"""From a model's name or folder to the model."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from recipe.acoustic.language import stated_language
from recipe.acoustic.model import Model
from recipe.errors import Location, RecipeError, did_you_mean
from recipe.files import StrPath
from recipe.locations import ENGLISH, built_in_models, bundled

# Each is a folder here, whose `model.open_model` gives None for another kind's model. The last takes whatever is left.
_KINDS = ("sphinx", "ctc", "kaldi")


def load_model(
    model: StrPath,
    lexicon: StrPath | None = None,
    feature_config: StrPath | None = None,
    extra_lexicon: StrPath | None = None,
    *later_lexicons: StrPath,
) -> Model:
    """`lexicon` replaces the model's own; each of the others adds words, and overrides those before it."""
    source = bundled(f"data/models/{model}") if model in built_in_models()[1:] else model
    if source != ENGLISH and not Path(source).exists():
        hint = did_you_mean(Path(model).name, built_in_models())
        raise RecipeError(f"is neither a model folder nor a built-in model.{hint}", Location(model))
    files = [Path(path) if path else None for path in (lexicon, feature_config)]
    openers = (import_module(f"recipe.acoustic.{kind}.model").open_model for kind in _KINDS)
    loaded: Model = next(filter(None, (open_model(source, *files) for open_model in openers)))
    if extras := [Path(path) for path in (extra_lexicon, *later_lexicons) if path]:
        loaded.add_lexicons(extras)
    if source != ENGLISH and (language := stated_language(Path(source))):
        loaded.lexicon = type(loaded.lexicon)(loaded.lexicon.paths, language)
    return loaded
