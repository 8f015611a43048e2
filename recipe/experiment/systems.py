"""The systems: each gives an utterance its G."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from msgspec.structs import asdict

from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.experiment.config.schema import PROMPTED_TYPES, Config
from recipe.files import digest, file_digest
from recipe.grammar.grammar import Grammar
from recipe.grammar.load import open_grammar
from recipe.grammar.options import GrammarOptions
from recipe.lexicon.dictionary import Lexicon
from recipe.text.encodings import read_lines
from recipe.wordgraph import FILLER, WordGraph


class System:
    """Utterances of one variant, which is a context or a prompt, share a graph."""

    def __init__(self, kind: str, settings: Any) -> None:
        self.kind, self.settings = kind, settings

    @property
    def key(self) -> str:
        """Changes when a graph would."""
        return digest(self.kind, self.settings)

    def variant(self, utterance: Utterance) -> str:
        """Raises RecipeError if the system cannot serve the utterance."""
        return ""

    def all_variants(self) -> list[str]:
        """Those that do not depend on a test set."""
        return [""]

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        raise NotImplementedError

    def semantics(self, labels: Sequence[str], variant: str) -> Any:
        return None


class GrammarSystem(System):
    @cached_property
    def grammar(self) -> Grammar:
        return open_grammar(self.settings.path, self._options)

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
        return self.grammar.graph(context=variant or None)

    def semantics(self, labels: Sequence[str], variant: str) -> Any:
        match = self.grammar.interpret(labels, context=variant or None)
        return match and match.semantics

    def accepts(self, utterance: Utterance) -> bool:
        return self.grammar.interpret(utterance.text.split(), context=self.variant(utterance) or None) is not None

    @property
    def _options(self) -> GrammarOptions:
        given = asdict(self.settings)
        return GrammarOptions(**{name: given[name] for name in GrammarOptions.__struct_fields__})

    def __getstate__(self) -> dict[str, Any]:
        return {"kind": self.kind, "settings": self.settings}  # a job reads the grammar for itself


class LoopSystem(System):
    source: System | None = None

    @property
    def key(self) -> str:
        return digest(self.kind, self.source.key if self.source else file_digest(self.settings.words))

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        from recipe.lm.loop import word_loop

        if not self.source:
            origins: dict[str, Location] = {}
            for place, word in read_lines(self.settings.words):
                origins.setdefault(word, place)
            return word_loop(origins, origins, self.settings.words)
        graphs = [self.source.graph(variant, lexicon) for variant in self.source.all_variants()]
        words = {word for graph in graphs for word in graph.words()} - {FILLER}
        loop = word_loop(words, {word: place for graph in graphs for word, place in graph.origins.items()})
        given = {word: known for graph in graphs for word, known in graph.pronunciations.items()}
        return WordGraph(loop.arcs, loop.finals, loop.name, loop.origins, given)


class NgramSystem(System):
    @property
    def key(self) -> str:
        return digest(self.settings, *map(file_digest, self.settings.files()))

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        from recipe.lm.ngram import ngram_graph

        return ngram_graph(self.settings, lexicon)


class PromptSystem(System):
    def variant(self, utterance: Utterance) -> str:
        if not utterance.prompt:
            raise RecipeError("there is no prompt. Add a 'prompt' file or column with the text that was to be read.")
        return utterance.prompt

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        from recipe.experiment.simulation import prompt_graph

        return prompt_graph(self.kind, self.settings, variant, lexicon)


class Systems:
    """Opens each system once for each of its settings."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._opened: dict[str, System] = {}

    def get(self, name: str, settings: Any = None) -> System:
        """By default with the settings that the experiment file gives it."""
        kind, settings = self._config.systems[name].scope.type, settings or self._config.systems[name].settings
        if (key := digest(kind, settings)) not in self._opened:
            classes = {"grammar": GrammarSystem, "loop": LoopSystem, "ngram": NgramSystem}
            system = self._opened[key] = (PromptSystem if kind in PROMPTED_TYPES else classes[kind])(kind, settings)
            if isinstance(system, LoopSystem) and settings.vocabulary_of:
                system.source = self.get(settings.vocabulary_of)
        return self._opened[key]
