import csv
import re
import shutil

import pytest

from recipe.corpus.load import load_test_set

CONFIG = """\
test_sets:
  few: few.csv
models:
  gmm: en-us
systems:
  grammar: {type: grammar, path: g.gram}
  loop: {type: loop, vocabulary_of: grammar}
"""


class Experiment:
    """Six sentences in three synthetic voices, and a grammar of just those."""

    def __init__(self, folder, cli, utterances):
        self.folder, self.exp, self.config, self._cli = folder, folder / "exp", folder / "few.yaml", cli
        self.config.write_text(CONFIG)
        self.rows = [[u.id, shutil.copy(u.audio.path, folder), u.text, u.speaker] for u in utterances]
        self.write_manifest()
        self.write_grammar(sorted({utterance.text for utterance in utterances}))

    def write_manifest(self, *columns):
        with (self.folder / "few.csv").open("w", newline="") as stream:
            csv.writer(stream).writerows([("id", "audio", "text", "speaker", *columns), *self.rows])

    def write_grammar(self, sentences):
        (self.folder / "g.gram").write_text(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {' | '.join(sentences)};\n")

    def run(self, *flags, code=0):
        """The numbers of the stages that had work to do."""
        found, self.out, self.err = self._cli("run", self.config, "--exp", self.exp, *flags)
        assert found == code, self.err
        return [int(number) for number, work in re.findall(r"stage (\d) \w+ +(.*)", self.err) if work != "up to date"]

    def results(self):
        with (self.exp / "results.csv").open(encoding="utf-8-sig") as stream:
            return {row["system"]: row for row in csv.DictReader(stream)}

    def hypotheses(self, system="grammar"):
        return (self.exp / f"decode/few/gmm/{system}/hyp.txt").read_text()


@pytest.fixture
def few(tmp_path, cli, cockpit):
    (folder := tmp_path / "my data").mkdir()
    return Experiment(folder, cli, [u for u in load_test_set(cockpit / "test") if int(u.id[-3:]) <= 6])
