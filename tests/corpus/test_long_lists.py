"""Lists that are too long to hold in memory."""

import random
import tracemalloc
import unicodedata

import pytest

from recipe.corpus.load import list_test_set
from recipe.disk_table import DiskTable, sorted_on_disk
from recipe.errors import RecipeError
from recipe.text.encodings import Lines


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr("recipe.text.encodings._BLOCK", 500)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_long_file_has_the_lines_that_were_written(encoding, end, tmp_path):
    lines = [f"u{number} " + "go " * (number % 7) if number % 5 else "" for number in range(300)] + ["u déjà vu"]
    text = unicodedata.normalize("NFC" if encoding == "cp1252" else "NFD", end.join(lines) + end)
    (tmp_path / "text").write_bytes(text.encode(encoding))
    read = Lines(tmp_path / "text")
    assert list(read) == list(read) == lines


def test_a_fault_far_down_has_its_line(tmp_path):
    (tmp_path / "a.wav").touch()
    rows = [f'u{number},a.wav,"go\nleft"\n' for number in range(200)]
    (tmp_path / "list.csv").write_text("".join(["id,audio,text\n", *rows, "u1,a.wav,stop\n"]))
    with pytest.raises(RecipeError, match=r"list\.csv:402: the id 'u1' is on line 4 too"):
        list(list_test_set(tmp_path / "list.csv"))


@pytest.mark.parametrize("name", ["list.csv", "."])
def test_reading_a_list_keeps_nothing_of_each_utterance(name, tmp_path):
    def peak(count):
        (tmp_path / "list.csv").write_text("id,audio,text\n" + "".join(f"u{n},a.wav,go\n" for n in range(count)))
        for file, value in (("text", "go"), ("segments", "r 0 1"), ("utt2spk", "ann")):
            (tmp_path / file).write_text("".join(f"u{n} {value}\n" for n in range(count)))
        tracemalloc.start()
        try:
            assert sum(1 for _ in list_test_set(tmp_path / name)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (tmp_path / "a.wav").touch()
    (tmp_path / "wav.scp").write_text("r a.wav\n")
    assert peak(300) + 30 * 1200 > peak(1500)


def test_a_table_on_disk_orders_its_keys_as_python_does():
    draw = random.Random(0)
    keys = list(dict.fromkeys("".join(draw.choices("\0 aZé日\uffff😀", k=draw.randrange(5))) for _ in range(500)))
    assert list(sorted_on_disk((key, key) for key in keys)) == sorted(keys)
    table = DiskTable()
    assert [table.setdefault(key, value) for key, value in ("b1", "a2", "b3")] == ["1", "2", "1"]
    assert list(table.items()) == [("b", "1"), ("a", "2")]
