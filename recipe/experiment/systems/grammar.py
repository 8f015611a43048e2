"""G from a grammar: one for each context."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from msgspec import Meta
from msgspec.structs import asdict, replace

from recipe.corpus.utterance import Utterance
from recipe.experiment.systems.base import System
from recipe.grammar.grammar import Grammar
from recipe.grammar.load import open_grammar
from recipe.grammar.options import GrammarOptions
from recipe.lexicon.dictionary import Lexicon
from recipe.wordgraph import WordGraph


class GrammarSettings(GrammarOptions, frozen=True, kw_only=True):
    path: str
    threshold: Annotated[float, Meta(ge=0, le=1)] = 0.5  # the least confidence that is accepted
    use_contexts: bool = True  # if false, the utterances' contexts are ignored, as a baseline

    def relative_to(self, folder: Path) -> Self:
        path = self.path if self.path.startswith("builtin:") else str(folder / self.path)
        return replace(super().relative_to(folder), path=path)


class GrammarSystem(System):
    Settings, is_command = GrammarSettings, True

    @cached_property
    def grammar(self) -> Grammar:
        return open_grammar(self.settings.path, self._options).in_language(self.language)

    @property
    def key(self) -> str:
        return self.grammar.key

    def variant(self, utterance: Utterance) -> str:
        context = utterance.context if self.settings.use_contexts else None
        self.grammar.active(context=context or None).required()
        return context or ""

    def all_variants(self) -> list[str]:
        return [""] * self.grammar.has_default() + list(self.grammar.contexts)

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        return self.for_lexicon(lexicon).grammar.graph(context=variant or None)

    def for_lexicon(self, lexicon: Lexicon) -> Self:
        if (language := lexicon.language) != self.language and language not in self._translated:
            self._translated[language] = super().for_lexicon(lexicon)
        return self._translated.get(language, self)

    def semantics(self, labels: Sequence[str], variant: str) -> Any:
        match = self.grammar.interpret(labels, context=variant or None)
        return match and match.semantics

    def accepts(self, utterance: Utterance) -> bool:
        return self.grammar.interpret(utterance.text.split(), context=self.variant(utterance) or None) is not None

    @cached_property
    def _translated(self) -> dict[str, Self]:
        return {}

    @property
    def _options(self) -> GrammarOptions:
        given = asdict(self.settings)
        return GrammarOptions(**{name: given[name] for name in GrammarOptions.__struct_fields__})

    def __getstate__(self) -> dict[str, Any]:
        return {"settings": self.settings, "language": self.language}  # a job reads the grammar for itself
