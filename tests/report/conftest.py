"""Stages 5 and 6 on decodings that the tests write out by hand."""

import csv
import json

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from recipe.audio.samples import write_wav
from recipe.audio.source import AudioSource
from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Phone, Word
from recipe.experiment.config import schema as settings
from recipe.experiment.runs import FAILURES, Outcome, Run, Search, outcome_file
from recipe.experiment.shards import DataSet, read_shards, write_shards
from recipe.experiment.stages.report import report_stage
from recipe.experiment.stages.score import score_stage
from recipe.experiment.systems.grammar import GrammarSettings
from recipe.experiment.systems.loop import LoopSettings
from recipe.experiment.workspace import Workspace
from recipe.graph.options import GraphStep
from recipe.jobs.local import LocalScheduler
from recipe.reading.options import MiscueSettings

SYSTEMS = {
    "grammar": GrammarSettings(path="unused", threshold=0.5),
    "loop": LoopSettings(words="unused"),
    "miscue": MiscueSettings(),
}


class Bench:
    def __init__(self, folder):
        self.folder, self._runs, self._recordings = folder, [], 0

    def said(self, id, text, speaker=None, **more):
        """An utterance of two seconds, with a recording of its own."""
        self._recordings += 1
        write_wav(path := self.folder / f"{self._recordings}.wav", 3000 * np.sin(np.arange(32_000) / 5), 16_000)
        return Utterance(id, speaker or id, text, AudioSource(str(path)), 2.0, **more)

    @staticmethod
    def heard(text, **more):
        """Each word takes 0.3 s, and has one phone."""
        times = [(at * 0.3, at * 0.3 + 0.3) for at in range(len(text.split()))]
        words = [Word(w, *t, 0.9, (Phone(w[0].upper(), *t),)) for w, t in zip(text.split(), times, strict=True)]
        return Outcome("", tuple(words), **{"confidence": 0.9, "seconds": 0.1, "complete": bool(text)} | more)

    def add(self, utterances, *by_point, points=({},), test_set="test", model="gmm", system="loop", **more):
        """For each point, a text or an outcome for each utterance that did not fail. A system's name is its type.

        Every second utterance is in another shard, so that each figure is a sum over shards.
        """
        (folder := self.folder / f"run{len(self._runs)}").mkdir()
        shards, failures, searches = (
            list(filter(None, [utterances[1::2], utterances[::2]])),
            more.get("failures", {}),
            [],
        )
        write_shards(folder, [{"all": shard} for shard in shards])
        for number, shard in enumerate(shards):
            (search := folder / str(number)).mkdir()
            (search / FAILURES).write_text(json.dumps({u.id: failures[u.id] for u in shard if u.id in failures}))
            for point, results in enumerate(by_point):
                outcomes = [self.heard(one) if isinstance(one, str) else one for one in results]
                named = [replace(one, id=u.id) for u, one in zip(utterances, outcomes, strict=False) if u in shard]
                outcome_file(search, point).write_bytes(msgspec.json.Encoder().encode_lines(named[::-1]))
            searches.append(Search(search, search))
        steps = [
            [GraphStep("G", 2, 5, 0.0, None), GraphStep("HCLG", 40, 90 + at, 0.1, None)] for at in range(len(points))
        ]
        kind, data = "TDNN" if model == "tdnn" else "GMM", DataSet(read_shards(folder), "")
        self._runs.append(Run(test_set, model, system, kind, data, points, steps, 1, searches, more.get("in_grammar")))

    def score(self, bootstrap="utterance", **tuning):
        config = settings.Config(
            test_sets={run.test_set: settings.DataSettings(path="unused") for run in self._runs},
            models={},
            systems={
                name: settings.SystemSettings(settings.SystemScope(type=name), own) for name, own in SYSTEMS.items()
            },
            tuning=settings.Tuning(**tuning),
            scoring=settings.Scoring(bootstrap=bootstrap),
        )
        self._space = Workspace(config, self.folder / "exp", 0, LocalScheduler(1))
        score_stage(self._space, self._runs)
        return self.table("../results")

    def report(self, **tuning):
        self.score(**tuning)
        report_stage(self._space, self._runs, {"python": "3"})
        return self.folder / "exp/report.html"

    def table(self, name):
        with open(self.folder / "exp/tables" / f"{name}.csv", encoding="utf-8", newline="") as lines:
            return list(csv.DictReader(lines))


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture(scope="module")
def module_bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("bench"))
