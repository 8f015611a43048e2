import unicodedata

import pytest

from recipe.errors import RecipeError
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.reading.prompt import MAX_WORDS, parse_prompt, read_prompt

STORY = "“Zoë’s café,” said Mr. Lee — in 1990.\nIt cost $5…\n"
SPOKEN = "zoë's café said mister lee in nineteen ninety it cost five dollars"


@pytest.mark.parametrize(
    ("text", "written", "spoken"),
    [
        ("Well—no--never", ["Well", "no", "never"], "well no never"),
        ("a well-known and/or odd one", ["a", "well-known", "and", "or", "odd", "one"], "a well known and or odd one"),
        ("red,green.Then 1,000", ["red,", "green.", "Then", "1,000"], "red green then one thousand"),
        ("# Title\n* The 3rd - 2.5", ["Title", "The", "3rd", "2.5"], "title the third two point five"),
        ("DON’T STOP!", ["DON’T", "STOP!"], "don't stop"),
        ("\x1b[32m№ 2\x1b[0m 7℃", ["№", "2", "7℃"], "number two seven degrees celsius"),
        ("pages 3–5", ["pages", "3–5"], "pages three to five"),
    ],
)
def test_words_as_written_and_as_spoken(text, written, spoken):
    prompt = parse_prompt(text, english_lexicon())
    assert [word.text for word in prompt.words] == written
    assert " ".join(prompt.spoken()) == spoken
    assert all(prompt.text.startswith(word.text, word.offset) for word in prompt.words)


def test_a_word_broken_across_lines_is_joined_unless_its_hyphen_is_real():
    prompt = parse_prompt("a beau-\ntiful green-\r\neyed cat", english_lexicon())
    assert " ".join(prompt.spoken()) == "a beautiful green eyed cat"


def test_capitals_may_be_spelled_unless_all_the_text_is_in_capitals():
    assert parse_prompt("the US flag").words[1].forms == (("us",), ("u", "s"))
    assert parse_prompt("LET US GO").words[1].forms == (("us",),)


def test_a_title_ends_no_sentence_and_a_blank_line_does():
    assert parse_prompt("The Cat\n\nDr. Lee came. “Who?” he\nasked.").sentence_starts == [0, 2, 5, 6]


def test_the_lexicon_keeps_its_own_tokens(tmp_path):
    (tmp_path / "lexicon.txt").write_text("r2d2 AA R T UW D IY T UW\nst S T\n")
    assert parse_prompt("R2D2, st", Lexicon([tmp_path / "lexicon.txt"])).spoken() == ["r2d2", "st"]


@pytest.mark.parametrize(
    "data",
    [
        STORY.encode("utf-8-sig"),
        STORY.encode("utf-16"),
        STORY.encode("utf-16-le"),
        STORY.encode("cp1252"),
        STORY.replace("\n", "\r\n\r\n").encode(),
        STORY.replace("\n", "\r").encode(),
        STORY.replace(" ", "\t").encode(),
        STORY.replace(" ", "\xa0").encode(),
        unicodedata.normalize("NFD", STORY).encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, data):
    (path := tmp_path / "my story.txt").write_bytes(data)
    assert " ".join(read_prompt(path).spoken()) == SPOKEN


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "has no words"),
        (b" ... !\n", "has no words"),
        (rb"{\rtf1\ansi Hello}", "rich text"),
        (b"%PDF-1.7 text", "PDF"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00word/document.xml", "binary"),
        (b"word " * (MAX_WORDS + 1), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_prompt_is_refused_by_name(tmp_path, data, cause):
    (path := tmp_path / "story.txt").write_bytes(data)
    with pytest.raises(RecipeError, match=f"story.txt.*{cause}"):
        read_prompt(path)
