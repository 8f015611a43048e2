import csv
import json

import numpy as np
import pytest
import soundfile

from recipe import Recognizer

CONFIG = """\
test_sets:
  few: {path: few.csv, adapt: utterance, near_misses: {kinds: [opposite, two_sounds]}}
models: {tdnn: learner-tdnn}
systems:
  only: {type: sentence}
scoring: {false_accepts: 0}
"""


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_near_misses_are_rejected_and_calibrate_the_confidence(few):
    few.config.write_text(CONFIG)
    few.run()
    result, decoded = few.results()["only"], rows(few.exp / "decode/few/tdnn/only/utterances.csv")
    assert [int(row["sub"]) for row in decoded] == [1, 0] * 9
    assert float(result["false_accepts"]) <= 35 and float(result["false_rejects"]) <= 12
    assert all((row["reason"] == "") == (float(row["confidence"]) >= 0.5) for row in decoded)
    assert sum(int(row["utterances"]) for row in rows(few.exp / "tables/reliability.csv")) == 18
    assert "a true probability" in (few.exp / "report.html").read_text()

    fitted = json.loads((path := few.exp / "tables/calibration.tdnn.only.json").read_text())
    worst = max(decoded[::2], key=lambda row: float(row["confidence"]))
    few.write_grammar([worst["hypothesis"]])
    recognizer = Recognizer(few.folder / "g.gram", "learner-tdnn", calibration=path, threshold=fitted["threshold"])
    found = recognizer.recognize(next(row[1] for row in few.rows if row[0] == worst["id"]))
    assert not found.accepted and found.confidence == pytest.approx(fitted["threshold"], abs=0.001)


def test_digital_silence_moves_only_the_times(few):
    def words():
        few.run("--stop-stage", 5, "--set", "systems.loop=null")
        return [line.split() for line in (few.exp / "decode/few/gmm/grammar/words.ctm").read_text().splitlines()]

    few.rows, found = few.rows[:1], []
    samples, rate = soundfile.read(few.rows[0][1])
    samples = np.r_[0.001, samples[:: rate // 8000], 0.001]
    few.rows[0][1] = few.folder / "padded.wav"
    few.write_manifest()
    for seconds in (1, 3):
        soundfile.write(few.rows[0][1], np.pad(samples, 8000 * seconds), 8000)
        found.append([(round(float(start) - seconds, 2), *rest) for _, _, start, *rest in words()])
    assert found[0] == found[1] and 0 <= found[0][0][0] < 1
