"""A decode has one WER, in whichever table it stands."""

import csv

import pytest


@pytest.mark.parametrize(("normalization", "wer"), [("full", 0), ("case", 33.33)])
def test_the_results_the_reading_table_and_score_agree(cli, cockpit, tmp_path, normalization, wer):
    audio = cockpit / "test/audio/en_US-john-medium-012.opus"
    (manifest := tmp_path / "one.csv").write_text(f"audio,text,prompt\n{audio},[noise] previous item,Previous item.\n")
    (config := tmp_path / "one.yaml").write_text("test_sets: {one: one.csv}\nsystems: {miscue: {type: miscue}}\n")
    setting = f"scoring.normalization={normalization}"
    assert cli("run", config, "--exp", tmp_path / "exp", "--stop-stage", 5, "--set", setting)[0] == 0
    for name in ("results.csv", "tables/reading.csv"):
        (row,) = csv.DictReader((tmp_path / "exp" / name).read_text("utf-8-sig").splitlines())
        assert float(row["wer"]) == wer
    hypotheses = tmp_path / "exp/decode/one/en-us/miscue/hyp.txt"
    assert f'"wer": {wer}' in cli("score", manifest, hypotheses, "--json", "--normalization", normalization)[1]
