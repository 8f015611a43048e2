"""The built-in `whisper-ctc`."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soxr

from recipe import Assessor, RecipeError, Recognizer, load_grammar
from recipe.acoustic.ctc.hmm import BLANK, FILLER, SILENCE
from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.locations import bundled

PDFS = np.arange(42, dtype=np.int32)


@pytest.fixture(scope="module")
def recognizer(model, cockpit):
    return Recognizer(load_grammar(cockpit / "cockpit.grxml"), model="whisper-ctc")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(bundled("data/models/whisper-ctc"), tmp_path / "mine")


def scores(model, samples):
    acoustics = model.acoustics
    return np.concatenate([block.likelihoods for block in acoustics.score(acoustics.features(samples), None, PDFS)])


def test_it_hears_commands_where_en_us_does(recognizer, cockpit, sentences):
    other, distances = Recognizer(load_grammar(cockpit / "cockpit.grxml")), []
    for samples, text in sentences:
        ours, theirs = recognizer.recognize(samples, 16000), other.recognize(samples, 16000)
        assert ours.text == text
        distances += [(a.start - b.start, a.end - b.end) for a, b in zip(ours.words, theirs.words, strict=True)]
    assert np.median(np.abs(distances), axis=0).max() <= 0.04


def test_it_hears_strangers_single_words_also_at_8_khz(model, shared, tmp_path):
    paths = sorted((shared / "corpora/speech-commands").glob("[a-z]*/*.wav"))[::3]
    words = " | ".join({path.parent.name for path in paths})
    (tmp_path / "g.jsgf").write_text(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {words};\n")
    recognizer = Recognizer(load_grammar(tmp_path / "g.jsgf"), model="whisper-ctc")
    for rate in (16000, 8000):
        heard = [recognizer.recognize(soxr.resample(read_audio(path, 16000), 16000, rate), rate) for path in paths]
        assert sum(result.text == path.parent.name for result, path in zip(heard, paths, strict=True)) >= 46


def test_it_hears_a_skipped_word(model, sentences):
    samples, text = sentences[0]
    first, *rest = text.split()
    reading = Assessor("whisper-ctc").assess((samples, 16000), " ".join([first, "enormous", *rest]))
    assert [word.text for word in reading.words if word.status == "skipped"] == ["enormous"]


def test_scores_are_log_posteriors_and_a_pause_is_silence(model, sentences):
    found = scores(model, sentences[0][0])
    assert np.exp(found[:, PDFS != FILLER]).sum(1) == pytest.approx(1, abs=1e-3)
    best = found.argmax(1)
    assert set(best[:20]) == set(best[-20:]) == {SILENCE}  # these recordings have half a second at either end
    assert BLANK in best and FILLER not in best


def test_neither_gain_nor_digital_silence_matters(model, recognizer, sentences):
    samples, text = sentences[1]
    plain = recognizer.recognize(samples, 16000)
    for changed, delay in ((samples / 1000, 0), (np.pad(samples, (48000, 80000)), 3)):
        found = recognizer.recognize(changed / 32768, 16000)
        assert found.text == text
        assert [word.start - delay for word in found.words] == pytest.approx([w.start for w in plain.words], abs=0.041)


@pytest.mark.parametrize("size", [400, 560, 720, 1000])
@pytest.mark.parametrize("level", [0, 3000])
def test_a_few_frames_are_scored(model, size, level):
    found = scores(model, np.random.default_rng(0).normal(0, level, size).astype(np.float32))
    assert len(found) == ((size - 400) // 160 + 2) // 2
    assert np.isfinite(found).all()


def test_a_recording_longer_than_whispers_30_seconds(model, cockpit):
    utterances = load_test_set(cockpit / "test")[40:54]
    samples = np.concatenate([read_audio(u.audio, 16000)[4000:-4000] for u in utterances])
    samples += np.random.default_rng(0).normal(0, 200, len(samples))  # so that no pause is skipped
    reading = Assessor("whisper-ctc").assess((samples, 16000), " ".join(u.text for u in utterances))
    assert len(samples) > 31 * 16000
    assert not [word for word in reading.words if word.start is None]
    assert reading.words[-1].end == pytest.approx(len(samples) / 16000 - 0.25, abs=0.4)


def test_a_stream_gives_partial_results_and_the_files_words(recognizer, sentences):
    stream, said = recognizer.stream(), sentences[:2]
    audio = np.concatenate([np.pad(samples, (0, 16000)) for samples, _ in said]).astype("<i2")
    updates = stream.feed(audio) + stream.finish()
    assert [update.text for update in updates if update.final] == [text for _, text in said]
    assert any(not update.final and update.text == said[0][1].split()[0] for update in updates)


def test_the_engines_agree(model, kaldi, kaldi_checkout, cli, cockpit, tmp_path):
    rows = [f"{u.id},{u.audio.path},{u.text}\n" for u in load_test_set(cockpit / "test")[::17]]
    (tmp_path / "few.csv").write_text("id,audio,text\n" + "".join(rows))
    systems = {"grammar": {"type": "grammar", "path": str(cockpit / "cockpit.grxml")}}
    config = {"test_sets": {"few": "few.csv"}, "models": {"m": "whisper-ctc"}, "systems": systems}
    systems["loop"] = {"type": "loop", "vocabulary_of": "grammar"}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    texts = []
    for engine in ("embedded", "kaldi"):
        code, _, err = cli("run", tmp_path / "c.yaml", "--exp", tmp_path / engine, "--engine", engine)
        assert code == 0, err
        texts.append([path.read_text() for path in sorted((tmp_path / engine).rglob("hyp.txt"))])
    assert texts[0] == texts[1] != []


def recognize_elsewhere(cockpit, tmp_path, **variables):
    """In a process with empty caches, no network and no PyTorch."""
    caches = {name: str(tmp_path / name) for name in ("KALDI_RECIPE_CACHE", "HF_HUB_CACHE", "HF_HOME")}
    script = "import sys; sys.modules['torch'] = None; from recipe.cli.main import main; sys.exit(main(sys.argv[1:]))"
    arguments = "--model", "whisper-ctc", "--grammar", cockpit / "cockpit.grxml"
    command = [sys.executable, "-c", script, "recognize", *arguments, cockpit / "test/audio/en_GB-cori-high-001.opus"]
    environment = os.environ | caches | {"HF_HUB_OFFLINE": "1"} | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, cwd=bundled(""))


def test_without_a_network_one_error_says_how_to_get_the_encoder(cockpit, tmp_path):
    done = recognize_elsewhere(cockpit, tmp_path, KALDI_RECIPE_ENCODER="")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "whisper-base/resolve/main/model.safetensors" in done.stderr and "KALDI_RECIPE_ENCODER" in done.stderr


def test_a_folder_serves_in_place_of_the_network(model, cockpit, tmp_path):
    from recipe.acoustic.ctc.encoder import find_weights

    done = recognize_elsewhere(cockpit, tmp_path, KALDI_RECIPE_ENCODER=str(find_weights("openai/whisper-base").parent))
    assert "hide hydraulic page" in done.stdout, done.stderr


def test_other_weights_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("KALDI_RECIPE_ENCODER", str(tmp_path))
    with pytest.raises(RecipeError, match=r"has no model\.safetensors"):
        _ = load_model("whisper-ctc").acoustics
    (tmp_path / "model.safetensors").write_bytes(b"abc")
    with pytest.raises(RecipeError, match="its SHA-256 is ba7816bf8f01"):  # FIPS 180's example
        _ = load_model("whisper-ctc").acoustics


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("head.npz", lambda data: data[:5000], "head.npz: is damaged"),
        ("head.npz", lambda data: b"", "head.npz: is damaged"),
        ("model.json", lambda data: data[:20], "model.json: does not describe"),
        ("model.json", lambda data: data.replace(b'"AA",', b""), "does not belong with its model.json"),
        ("model.json", lambda data: data.replace(b"[3,5,6]", b"[5,6]"), "does not belong with its model.json"),
        ("model.json", lambda data: data.replace(b'"format":1', b'"format":2'), "has format 2"),
    ],
)
def test_a_damaged_folder_gets_a_clear_error(copy, name, change, message):
    (copy / name).write_bytes(change((copy / name).read_bytes()))
    with pytest.raises(RecipeError, match=message):
        _ = load_model(copy).acoustics


def test_the_key_does_not_change_when_the_folder_moves(copy):
    assert load_model(copy).key == load_model("whisper-ctc").key
    assert (copy / "head.npz").stat().st_size < 10_000_000
