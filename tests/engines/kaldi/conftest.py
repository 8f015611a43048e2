"""Both engines behind one small harness, on the synthetic speech of the default experiment."""

import os
from functools import cache
from pathlib import Path

import pytest

from recipe.acoustic.load import load_model
from recipe.corpus.load import load_test_set
from recipe.decoding.options import SearchOptions
from recipe.engines.base import Pass, write_features
from recipe.engines.embedded import EmbeddedEngine
from recipe.engines.kaldi.engine import KaldiEngine
from recipe.grammar.load import load_grammar
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer
from recipe.lm.loop import word_loop
from recipe.locations import bundled

FIXTURES = Path(__file__).parents[2] / "fixtures"


class Rig:
    def __init__(self, engine, model, home):
        self.engine, self.model, self._home = engine, model, home
        self.prepared = self.folder()
        engine.prepare(model, self.prepared)

    def folder(self):
        (path := self._home / os.urandom(4).hex()).mkdir()
        return path

    def build(self, *graphs, **options):
        """The graph directories."""
        pronouncer, work = Pronouncer(self.model.lexicon, self.model.phones), self.folder()
        named = {f"graph {number}": pronouncer.pronounce(graph) for number, graph in enumerate(graphs)}
        self.steps = self.engine.build_graphs(self.model, self.prepared, named, GraphOptions(**options), work)
        work = work.rename(work.with_suffix(".renamed"))
        return [work / name for name in named]

    def features(self, utterances):
        work = self.folder()
        return work / "feats.ark", write_features(self.engine, self.model, self.prepared, utterances, work)

    def decode(self, utterances, folders, *searches):
        """By search, the path of each utterance. The graph directories are used in turn."""
        graphs = {one.id: folders[number % len(folders)] for number, one in enumerate(utterances)}
        passes = [Pass(graphs, SearchOptions(**search)) for search in searches or [{}]]
        archive, failures = self.features(utterances)
        assert not failures
        decoded = list(self.engine.decode(self.model, self.prepared, utterances, archive, passes, self.folder()))
        assert [one.utterance for one in decoded] == [one.id for one in utterances]
        return list(zip(*(one.paths for one in decoded), strict=True))


@pytest.fixture(scope="session")
def rig(shell, tmp_path_factory):
    """The rig of a model, given by its path or its name among the fixtures, on an engine."""
    home = tmp_path_factory.mktemp('it\'s a "JOB"; $here')
    engines = {"kaldi": KaldiEngine(shell), "embedded": EmbeddedEngine()}

    @cache
    def rig(model, engine="kaldi"):
        return Rig(engines[engine], load_model(model if model == "en-us" else FIXTURES / model), home)

    return rig


@pytest.fixture(scope="session")
def cockpit():
    return load_test_set(bundled("data/cockpit/test"))


@pytest.fixture(scope="session")
def speech(cockpit):
    """Two speakers. The first has enough frames for fMLLR, and the second has too few."""
    return [*cockpit[:5], cockpit[-1]]


@pytest.fixture(scope="session")
def loop(cockpit):
    return word_loop(word for one in cockpit for word in one.text.split())


@pytest.fixture(scope="session")
def grammar():
    return load_grammar(bundled("data/cockpit/cockpit.grxml")).graph()
