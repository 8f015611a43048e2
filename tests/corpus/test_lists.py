"""Data directories and manifests, as people save them."""

import codecs
import unicodedata

import numpy as np
import pytest
import soundfile

from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.errors import RecipeError

MANIFEST = """\
id,audio,text,speaker,prompt,room
u2,my audio/café.wav,turn left,zoë,"Turn left, please.",hall
u1,b.wav,déjà vu,adam,,lab
"""
DATA_DIR = {
    "wav.scp": "u2 my audio/café.wav\nu1 b.wav\n",
    "text": "u2 turn left\nu1 déjà vu\n",
    "utt2spk": "u2 zoë\nu1 adam\n",
    "prompt": "u2 Turn left, please.\n",
    "utt2room": "u2 hall\nu1 lab\n",
}
EXPECTED = [
    ("u1", "adam", "déjà vu", None, {"room": "lab"}, 0.5),
    ("u2", "zoë", "turn left", "Turn left, please.", {"room": "hall"}, 1.0),
]
SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "backslashes": lambda text: text.replace("/", "\\").encode(),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my audio").mkdir()
    soundfile.write(tmp_path / "my audio/café.wav", np.full(16_000, 0.25), 16_000)
    soundfile.write(tmp_path / "b.wav", np.full(8_000, 0.5), 16_000)
    return tmp_path


def data_dir(folder, files, save=str.encode):
    for name, text in files.items():
        (folder / name).write_bytes(save(text))
    return folder


def manifest(folder, text, save=str.encode):
    return data_dir(folder, {"set.csv": text}, save) / "set.csv"


def summary(path):
    return [(u.id, u.speaker, u.text, u.prompt, u.extra, u.duration) for u in load_test_set(path)]


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same(folder, way):
    assert summary(data_dir(folder, DATA_DIR, SAVED[way])) == EXPECTED
    assert summary(manifest(folder, MANIFEST, SAVED[way])) == EXPECTED


def test_a_guessed_code_page_is_announced(folder, caplog):
    load_test_set(manifest(folder, MANIFEST, SAVED["windows-1252"]))
    assert "set.csv:2: not UTF-8, so read as Windows-1252" in caplog.text


def delimited(delimiter):
    return MANIFEST.replace(",", delimiter).replace(f"left{delimiter} ", "left, ")


@pytest.mark.parametrize(
    "text",
    [
        delimited(";"),
        "sep=;\n" + delimited(";"),
        delimited("\t"),
        delimited("\t").replace('"', ""),
        delimited(", "),
        MANIFEST.replace("id,audio,text,speaker", "ID, Audio ,TEXT,Speaker"),
        "Recordings of March, with audio and text\n,,,,,\n" + MANIFEST,
        MANIFEST.replace("\n", ",,\n") + ",,,,,,,\n",
        MANIFEST.replace("left, please", "left,\nplease"),
        MANIFEST.replace("u1,", "id,audio,text,speaker,prompt,room\nu1,"),
    ],
    ids=["semicolons", "sep", "tabs", "bare tabs", "spaces", "case", "title", "empty cells", "two lines", "joined"],
)
def test_manifest_layouts(folder, text):
    assert summary(manifest(folder, text)) == EXPECTED


def test_tabs_in_a_data_directory(folder):
    files = {name: text.replace("u1 ", "u1\t").replace("u2 ", "u2 \t") for name, text in DATA_DIR.items()}
    assert summary(data_dir(folder, files)) == EXPECTED


def test_a_file_name_stored_decomposed(folder):
    (folder / "my audio/café.wav").rename(folder / unicodedata.normalize("NFD", "my audio/café.wav"))
    assert summary(manifest(folder, MANIFEST)) == EXPECTED


def test_cells_that_look_like_numbers_or_gaps_stay_text(folder):
    assert summary(manifest(folder, "id,audio,text,speaker\n007,b.wav,null,NA\n"))[0][:3] == ("007", "NA", "null")


def test_only_audio_and_text_are_needed(folder):
    assert summary(data_dir(folder, {"wav.scp": "u b.wav", "text": "u"})) == [("u", "u", "", None, {}, 0.5)]
    assert summary(manifest(folder, "audio,text\nb.wav,yes")) == [("b", "b", "yes", None, {}, 0.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,file,text\nu,b.wav,a", r":1: the columns are id, file, text; none is 'audio'"),
        ("u,b,a", "there is no header"),
        ("id,audio,text\n", "lists no utterances"),
        ("id,audio,text,Text\nu,b.wav,a,b", "two columns are called 'text'"),
        ("id,audio,text\nu,b.wav,well, yes", r":2: the row has 4 cells.*Put quotes"),
        ('id,audio,text\nu,b.wav,"a\nv,b.wav,b', ":2: a quote in this row is not closed"),
        ('id,audio,text\nu,b.wav,"a\nv,b.wav,b"', ":2: a quote in this row is not closed"),
        ("id,audio,text\nu,b.wav,a\nu,b.wav,b", ":3: the id 'u' is on line 2 too"),
        ("id,audio,text\n,b.wav,a", ":2: the row has no id"),
        ("id,audio,text,start,end\nu,b.wav,a,2,1", ":2: the segment runs from '2' to '1'"),
        ("id,audio,semantics\nu,b.wav,{size: large}", ":2: the meaning {size: large} is not JSON"),
    ],
)
def test_faults_in_a_manifest(folder, text, message):
    with pytest.raises(RecipeError, match=message):
        load_test_set(manifest(folder, text))


def test_all_faults_are_listed_at_once(folder):
    files = {"wav.scp": "a b.wav\nb gone.wav\nc b.wav", "text": "a x\na y\nb x\nd x"}
    with pytest.raises(RecipeError, match="4 problems") as caught:
        load_test_set(data_dir(folder, files))
    for expected in (
        "text:2: the id 'a' is on line 1 too",
        "wav.scp:2: there is no audio file 'gone.wav'",
        "text:4: 'd' has no entry in 'wav.scp'",
        "wav.scp:3: 'c' has no entry in 'text'",
    ):
        assert expected in str(caught.value)


def test_a_misnamed_file_is_pointed_out(folder):
    with pytest.raises(RecipeError, match=r"no file 'text'\. Rename 'text\.txt'"):
        load_test_set(data_dir(folder, {"wav.scp": "u b.wav", "text.txt": "u a"}))


def test_segments_of_a_command(folder):
    files = {"wav.scp": "r cat b.wav |", "segments": "u r 0.1 0.3\nv r 0.25 -1", "text": "u a\nv b"}
    utterances = load_test_set(data_dir(folder, files))
    assert [utterance.duration for utterance in utterances] == pytest.approx([0.2, 0.25])
    assert read_audio(utterances[0].audio, 16_000).tolist() == [16384] * 3200


def test_a_damaged_file_does_not_cost_the_rest(folder, caplog):
    (folder / "b.wav").write_bytes(b"")
    assert [utterance.duration for utterance in load_test_set(manifest(folder, MANIFEST))] == [0, 1]
    assert "b.wav: is empty (0 bytes)" in caplog.text
    assert "'u1' will count as failed" in caplog.text


def test_resampling_is_announced_from_the_headers(folder, caplog):
    soundfile.write(folder / "b.wav", np.zeros(22_050), 44_100)
    assert summary(data_dir(folder, DATA_DIR)) == EXPECTED
    assert f"1 recording(s) at 44100 Hz are resampled to 16000 Hz: {folder}/b.wav" in caplog.text


def test_stereo_without_a_channel_is_mixed_and_announced(folder, caplog):
    soundfile.write(folder / "b.wav", np.full((16_000, 2), [0.25, 0.5]), 16_000)
    files = {"wav.scp": "r b.wav", "segments": "both r 0 1\nright r 0 1 B", "text": "both a\nright b"}
    assert [read_audio(u.audio, 16_000)[0] for u in load_test_set(data_dir(folder, files))] == [12288, 16384]
    assert "1 utterance(s) name no channel, so their channels are mixed" in caplog.text


def test_a_meaning_can_take_the_place_of_a_transcript(folder):
    for path in (
        data_dir(folder, {"wav.scp": "u b.wav", "utt2semantics": 'u {"size": "large"}'}),
        manifest(folder, 'id,audio,semantics\nu,b.wav,"{""size"": ""large""}"'),
    ):
        (utterance,) = load_test_set(path)
        assert (utterance.extra, utterance.transcribed) == ({"semantics": '{"size": "large"}'}, False)


def test_a_recording_of_the_same_name_in_the_working_directory_is_not_taken(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with pytest.raises(
        RecipeError, match=r"set.csv:2: there is no audio file 'b.wav' in .*my audio\. Paths start there"
    ):
        load_test_set(manifest(folder / "my audio", "audio,text\nb.wav,go"))


def test_a_path_in_a_data_directory_that_fits_two_recordings_is_pointed_out(folder, caplog):
    soundfile.write(folder / "my audio/b.wav", np.full(1600, 0.5), 16_000)
    assert summary(data_dir(folder / "my audio", {"wav.scp": "u b.wav", "text": "u go"}))[0][-1] == 0.1
    assert f"could be {folder}/b.wav too" in caplog.text
