"""What every source of G does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, ClassVar, Self

from msgspec import Struct

from recipe.acoustic.model import Model
from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Hypothesis
from recipe.files import digest
from recipe.lexicon.dictionary import Lexicon
from recipe.wordgraph import WordGraph


class System:
    """Utterances of one variant, which is a context or a prompt, share a graph."""

    Settings: ClassVar[type[Struct]]  # its own keys in an experiment file
    beam: ClassVar[float | None] = None  # if it needs another than the model's
    is_prompted: ClassVar[bool] = False
    is_command: ClassVar[bool] = False  # whether a result is accepted or rejected; its settings then have `threshold`
    language = "en"

    def __init__(self, settings: Any, other: Callable[[str], System]) -> None:
        """`other` opens another system of the experiment by its name."""
        self.settings = settings

    @property
    def key(self) -> str:
        """Changes when a graph would."""
        return digest(self.settings)

    def variant(self, utterance: Utterance) -> str:
        """Raises RecipeError if the system cannot serve the utterance."""
        return ""

    def all_variants(self) -> list[str]:
        """Those that do not depend on a test set."""
        return [""]

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        raise NotImplementedError

    def for_lexicon(self, lexicon: Lexicon) -> Self:
        """What reads text as `graph` does with that lexicon, for `semantics` and `accepts`."""
        system = copy(self)
        system.language = lexicon.language
        return system

    def semantics(self, labels: Sequence[str], variant: str) -> Any:
        return None

    def accepts(self, utterance: Utterance) -> bool:
        """Whether what was said is among its commands."""
        return False

    def judged(self, found: Hypothesis, variant: str, model: Model) -> Any:
        """What more is to be kept of a decode, as data that JSON can hold."""
        return None
