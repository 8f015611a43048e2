import unicodedata

import pytest

from recipe.errors import RecipeError
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.reading.prompt import MAX_WORDS, parse_prompt, read_prompt
from recipe.reading.tagging import Tagger

STORY = "“Zoë’s café,” said Mr. Lee — in 1990.\nIt cost $5…\n"
SPOKEN = "zoë's café said mister lee in nineteen ninety it cost five dollars"


@pytest.mark.parametrize(
    ("text", "written", "spoken"),
    [
        ("Well—no--never", ["Well", "no", "never"], "well no never"),
        ("a well-known and/or odd one", ["a", "well-known", "and", "or", "odd", "one"], "a well known and or odd one"),
        ("red,green.Then 1,000", ["red,", "green.", "Then", "1,000"], "red green then one thousand"),
        ("# Title\n* The 3rd - 2.5", ["The", "3rd", "2.5"], "the third two point five"),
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


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("She came on January 5 with us.", "she came on january fifth with us"),
        ("on Jan 21st, 1990", "on january the twenty first nineteen ninety"),
        ("It was 5 May.", "it was the fifth of may"),
        ("June 3-5", "june third to fifth"),
        ("on 7/4/1776", "on july fourth seventeen seventy six"),
        ("on 2020-01-05", "on the fifth of january twenty twenty"),
        ("Henry VIII and Elizabeth I", "henry the eighth and elizabeth the first"),
        ("Louis XIV’s hat", "louis the fourteenth's hat"),
        ("World War II, Chapter IX", "world war two chapter nine"),
        ("Mary I think", "mary i think"),
        ("5 kg, 1 kg and a 2 kg bag", "five kilograms one kilogram and a two kilo bag"),
        ("6 ft at 30 km/h or 20mph", "six feet at thirty kilometers an hour or twenty miles per hour"),
        ("250g in 2 L for 10 mins", "two hundred fifty grams in two liters for ten minutes"),
        ("9 m² for $2.5 million", "nine square meters for two point five million dollars"),
        ("1 1/2 tsp", "one and a half teaspoons"),
    ],
)
def test_a_correct_reading_of_a_written_form_has_no_miscue(text, said):
    prompt = parse_prompt(text, english_lexicon())
    assert {tag.kind for tag in Tagger(prompt).tag(said.split())} == {"correct"}
    assert all(label in english_lexicon() or label.endswith("'s") for label in prompt.origins())


@pytest.mark.parametrize("text", ["Then I ran", "a CD in DC", "you may 5 times", "at 5, m is", "5 in a row"])
def test_what_only_looks_like_a_written_form(text):
    assert [word.forms for word in parse_prompt(text).words] == [
        parse_prompt(f"so, {token}").words[1].forms for token in text.split()
    ]


@pytest.mark.parametrize(
    ("text", "optional"),
    [
        ("The Lost Kite\nPage 3\nSam had a red kite. 5\nIt flew far away. 9\n", "The Lost Kite|Page 3|5|9"),
        ("A day out\n\nby Ann Lee\nWe went to the\t4\nsea and swam\t7\nall day.\t(9)", "A day out|by Ann Lee|4|7|(9)"),
        ("THE KITE\nSam had a big 6\nred kite that flew 10\naway.\n\n12\n\nIt came back.", "THE KITE|6|10|12"),
        ("Name: ____ Date: ____\nSam ran home.\n- 2 -\n(3 words)", "Name: ____ Date: ____|- 2 -|(3 words)"),
        ("0 Sam had a red kite and\n6 it flew far away from\n11 him one day.", "0|6|11"),
        ("Chapter 2\nThe Storm\nIt rained all day.\n## At night\nIt stopped.", "Chapter 2|The Storm|At night"),
        ("1. cat\n2. dog\n3. fish", "1.|2.|3."),
        ("1) cat  3) hen\n2) dog  4) fox", "1)|3)|2)|4)"),
        ("Sight Words\n\nthe\nsaid\nwas", "Sight Words"),
        ("Cat\nDog\nFish", ""),
        ("cat\n\ndog\n\nfish\n\nhen", ""),
        ("7\n12\n3", ""),
        ("1 apple\n2 pears\n3 plums", ""),
        ("Twinkle, twinkle, little star\nHow I wonder what you are.", ""),
        ("Sam ran\nto the big red shop.", ""),
        ("She was born in 1990\nand has 2 cats, aged 12\nand 3.", ""),
        ("Stop!\n\nThe man ran after the bus.", ""),
        ("Page 3", ""),
    ],
)
def test_the_optional_parts_of_a_page(text, optional):
    prompt = parse_prompt(text, english_lexicon())
    assert "|".join(aside.text for aside in prompt.asides) == optional
    assert all(prompt.text.startswith(part.text, part.offset) for part in (*prompt.words, *prompt.asides))
    kept = [token for part in (*prompt.words, *prompt.asides) for token in part.text.split()]
    assert sorted(kept) == sorted(text.replace("##", "").split())


def test_a_word_broken_across_lines_is_joined_unless_its_hyphen_is_real():
    prompt = parse_prompt("a beau-\ntiful green-\r\neyed cat", english_lexicon())
    assert " ".join(prompt.spoken()) == "a beautiful green eyed cat"


def test_capitals_may_be_spelled_unless_all_the_text_is_in_capitals():
    assert parse_prompt("the US flag").words[1].forms == (("us",), ("u", "s"))
    assert parse_prompt("LET US GO").words[1].forms == (("us",),)


def test_a_title_ends_no_sentence_and_a_blank_line_does():
    assert parse_prompt("Dear cat,\n\nDr. Lee came. “Who?” he\nasked.").sentence_starts == [0, 2, 5, 6]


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
