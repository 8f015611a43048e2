"""Manifests, transcripts and lexicons give the same in every form, and a doubtful row is pointed out."""

import csv
import io

import openpyxl
import pytest

from recipe.corpus.manifest import read_manifest
from recipe.errors import RecipeError
from recipe.lexicon.dictionary import Lexicon, lexicon_text
from recipe.scoring.texts import score_files
from recipe.text.tables import Problems


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def delimited(delimiter, encoding="utf-8", end="\n", **options):
    def save(rows):
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=end, **options).writerows(rows)
        return text.getvalue().encode(encoding)

    return save


FORMS = {
    "csv": delimited(","),
    "quoted": delimited(",", "utf-8-sig", "\r\n", quoting=csv.QUOTE_ALL),
    "semicolons": delimited(";", "cp1252", "\r\n"),
    "tsv": delimited("\t", "utf-16", "\r\n"),
    "xlsx": workbook,
}
ARRANGEMENTS = {
    "header": lambda header, rows: [header, *rows],
    "no header": lambda header, rows: rows,
    "empty rows": lambda header, rows: [[], rows[0], [""] * len(header), [], *rows[1:], []],
    "title": lambda header, rows: [["Session of 3 May"], [], [name.title() for name in header], [], *rows],
    "reversed": lambda header, rows: [row[::-1] for row in (header, *rows)],
}


@pytest.fixture(params=[(form, way) for form in FORMS for way in ARRANGEMENTS], ids=", ".join)
def table(request, tmp_path):
    form, way = request.param

    def save(header, *rows):
        (tmp_path / "table").write_bytes(FORMS[form](ARRANGEMENTS[way](header, list(rows))))
        return tmp_path / "table"

    return save


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "a.wav").touch()

    def read(content, **options):
        if isinstance(content, str | bytes):
            (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        utterances = list(read_manifest(tmp_path / "table", problems := Problems(), **options))
        problems.check()
        return utterances

    return read


def test_a_manifest(table, manifest, caplog):
    utterances = manifest(table(["id", "audio", "text"], [7, "a.wav", "déjà vu, again"], ["u2", "a.wav", "go"]))
    assert [(u.id, u.audio.path[-6:], u.text) for u in utterances] == [
        ("7", "/a.wav", "déjà vu, again"),
        ("u2", "/a.wav", "go"),
    ]
    assert "row" not in caplog.text


def test_references(table, tmp_path):
    (hypotheses := tmp_path / "hyp").write_text("u2 stop\nu1 déjà vu then\n")
    counts = score_files(table(["id", "text"], ["u1", "déjà vu, again"], ["u2", "stop now"]), hypotheses)
    found = [[id, *map(own.get, ("words", "sub", "del", "ins"))] for id, _, own in counts]
    assert found == [["u1", 3, 1, 0, 0], ["u2", 2, 0, 1, 0]]


def test_a_lexicon(table, tmp_path):
    path = table(["word", "pronunciation"], ["zoë", "Z OW IY"], ["word", "W ER D"], ["zoë", "Z OW"])
    (plain := tmp_path / "plain").write_text(lexicon_text(path))
    for lexicon in Lexicon([path]), Lexicon([plain]):
        assert {word: [" ".join(one.phones) for one in lexicon.lookup(word)] for word in lexicon} == {
            "zoë": ["Z OW IY", "Z OW"],
            "word": ["W ER D"],
        }


def test_a_lexicons_column_of_probabilities(tmp_path):
    (path := tmp_path / "table").write_text("phones;word;probability\nEY;a;0,25\nAH;a;\n")
    assert Lexicon([path]).lookup("a") == ((("EY",), 0.25), (("AH",), 1))


@pytest.mark.parametrize("text", ["audio,prompt\na.wav,Go on.", "a.wav\tGo on.", "a.wav Go on.", "a.wav,Go on."])
def test_a_manifest_of_prompts(manifest, text):
    assert [(u.id, u.prompt) for u in manifest(text, needs=())] == [("a", "Go on.")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("audio,text,start_time,end_time\na.wav,go,50,60", "table:1: the column 'end_time' is not read as 'end'"),
        ("audio,text,Begin (s)\na.wav,go,50", "table:1: the column 'begin (s)' is not read as 'start'"),
        ("audio,text,speeker\na.wav,go,ann", "table:1: the column 'speeker' is not read as 'speaker'"),
        (
            "audio,text,speaker\na.wav,show, traffic",
            "table:2: 'traffic' is read as the speaker. If it belongs to the text",
        ),
        ("a.wav,stop\naudio,text\na.wav,go", "table:1: this line is above the header"),
        ("audio,text,speaker\n\na.wav,go", "table:3: the row has 2 cells for the columns audio, text, speaker"),
    ],
)
def test_doubts_are_located(manifest, caplog, text, message):
    assert len(manifest(text)) == 1 and message in caplog.text


def test_other_columns_and_spaced_cells_raise_no_doubt(manifest, caplog):
    manifest('audio, text, room, gender, age, condition, session, take, date\na.wav, "go, now", hall,,,,,,')
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("path,sentence\na.wav,go", "table:1: .*Rename 'path' to 'audio' and 'sentence' to 'text'"),
        ("a.wav,well, yes", "table:1: the row has 3 cells.*Put quotes"),
        (workbook([["audio", "text"], ["a.wav", "=A1"]]), "table:2: the formula in B2 has no value"),
        (workbook([["audio", "text"], [], ["a.wav", "#N/A"]]), "table:3: the formula in B3 has no value"),
        (workbook([["audio", "text"]])[:-30], "table: is not an Excel workbook that can be read"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx"),
    ],
    ids=["names", "comma", "formula", "error", "cut", "xls"],
)
def test_faults_are_located(manifest, content, message):
    with pytest.raises(RecipeError, match=message):
        manifest(content)


def test_the_sheet_with_the_header_is_read_and_the_others_are_named(manifest, caplog):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["Notes on the session"]])))
    for row in ["audio", "text", "start"], ["a.wav", "go", 0.5]:
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save(data := io.BytesIO())
    assert [u.audio.start for u in manifest(data.getvalue())] == [0.5]
    assert "only the sheet 'Data' is read, and not 'Sheet'" in caplog.text
