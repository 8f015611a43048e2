"""Text in other languages and scripts. The expected words are those of each language's school grammar."""

import json
import pickle
import random
import shutil
from pathlib import Path

import pytest

from recipe import load_grammar, tag_miscues
from recipe.acoustic.load import load_model
from recipe.cli.main import main
from recipe.errors import RecipeError
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.g2p import guess
from recipe.reading.prompt import parse_prompt
from recipe.scoring.rates import compare_texts
from recipe.text.scripts import split_unspaced
from recipe.text.spoken_forms import spoken_forms, spoken_words

SPANISH = "cero uno dos tres cuatro cinco seis siete ocho nueve diez"
ENGLISH = "zero one two three four five six seven eight nine ten"


@pytest.fixture
def lexicon(tmp_path):
    def lexicon(words, language=None):
        (tmp_path / "words.txt").write_text("".join(f"{word} a\n" for word in words.split()), encoding="utf-8")
        return Lexicon([tmp_path / "words.txt"], language)

    return lexicon


@pytest.mark.parametrize(
    ("language", "written", "said"),
    [
        ("es", "21", "veintiuno|veintiún|veintiuna"),
        ("es", "1.200", "mil doscientos|mil doscientas"),
        ("es", "3,5", "tres coma cinco"),
        ("es-MX", "1,500", "mil quinientos"),
        ("es", "3er", "tercer"),
        ("es", "2ª", "segunda"),
        ("es", "15%", "quince por ciento"),
        ("es", "$5", "cinco dólares|cinco pesos"),
        ("es", "-3", "menos tres"),
        ("es", "007", "cero cero siete"),
        ("es", "¿Dr.?", "dr"),
        ("fr", "71", "soixante et onze"),
        ("fr-BE", "70", "septante"),
        ("fr", "1re", "première"),
        ("fr", "14h30", "quatorze heures trente"),
        ("de", "1990", "neunzehnhundertneunzig|eintausendneunhundertneunzig"),
        ("de", "3.", "drei|dritte|dritten"),
        ("pt-BR", "16", "dezesseis"),
        ("pl", "-2", "minus dwa"),
        ("ru", "22", "двадцать два|двадцать две"),
        ("ru", "3-го", "третьего"),
        ("tr", "IŞIK", "ışık"),
        ("tr", "İzmir'de", "izmir'de"),
        ("ko", "25분", "이십오 분"),
        ("th", "๒๕", "ยี่สิบห้า"),
        ("th", "น้ำ", "น้ำ"),
        ("hi", "२५", "25"),
        ("en", "नमस्ते।", "नमस्ते"),
        ("en", "مَرْحَبًا،", "مَرْحَبًا"),
    ],
)
def test_the_usual_reading_comes_first(language, written, said):
    forms, expected = [" ".join(form) for form in spoken_forms(written, language)], said.split("|")
    assert forms[0] == expected[0]
    assert set(expected) <= set(forms)


def test_a_large_number_may_hold_spaces():
    assert spoken_words("10 000 et 2\u202f500", "fr") == ["dix", "mille", "et", "deux", "mille", "cinq", "cents"]
    assert [word.text for word in parse_prompt("10 000").words] == ["10", "000"]


def test_no_digit_is_dropped_in_any_language():
    from num2words import CONVERTER_CLASSES

    rng = random.Random(0)
    for language in [*CONVERTER_CLASSES, "zh"]:
        for _ in range(40):
            token = "".join(rng.choices("0123456789" * 3 + ".,:-'%€ºeh", k=rng.randint(0, 15))) + "7"
            assert all(spoken_forms(token, language)), (language, token)


def test_splitting_loses_nothing():
    rng = random.Random(0)
    for _ in range(500):
        token = "".join(rng.choices("打开灯のน้ำ「」。a1.$\u0301", k=rng.randint(1, 9)))
        pieces = split_unspaced(token, {"打开"})
        assert "".join(pieces) == token
        assert all(pieces)


@pytest.mark.parametrize(
    ("words", "language", "text", "shown", "said"),
    [
        (
            "打开 打 开灯 开 灯 请 厨房 的",
            None,
            "请打开「厨房」的灯。",
            "请 打开 「厨房」 的 灯。",
            "请 打开 厨房 的 灯",
        ),
        ("ฉัน ดื่ม น้ำ", None, "ฉันดื่มน้ำ", "ฉัน ดื่ม น้ำ", "ฉัน ดื่ม น้ำ"),
        ("りんご を 二十 五 個", "ja", "りんごを25個", "りんご を 25 個", "りんご を 二十 五 個"),
        ("यह किताब है", None, "यह किताब है।", "यह किताब है।", "यह किताब है"),
        ("l' eau dix mille", "fr", "L’eau, 10 000", "L’eau,|10 000", "l' eau dix mille"),
        ("zweihundert drei z w e i", "de", "203", "203", "zweihundert drei"),
        (SPANISH, None, "¡Dr. 5!", "¡Dr. 5!", "dr cinco"),
    ],
)
def test_a_prompt_is_parted_and_read_as_the_lexicon_has_it(lexicon, words, language, text, shown, said):
    prompt = parse_prompt(text, lexicon(words, language))
    assert [word.text for word in prompt.words] == shown.split("|" if "|" in shown else " ")
    assert all(prompt.text.startswith(word.text, word.offset) for word in prompt.words)
    assert prompt.spoken() == said.split()


@pytest.mark.parametrize("text", ["यह है। वह था।", "هل هو؟ نعم هو.", "你好。再见！"])
def test_sentences_end_in_any_script(text):
    assert parse_prompt(text).sentence_starts == [0, 2]


def test_miscues_are_tagged_in_any_script():
    events = tag_miscues("यह किताब अच्छी है।", "यह किता- किताब है")
    assert [(e.kind, e.index) for e in events if e.kind != "correct"] == [("truncation", 1), ("skip", 2)]


@pytest.mark.parametrize(
    ("language", "reference", "hypothesis", "errors", "words"),
    [
        ("es", "¿Tiene 21 años?", "tiene veintiún años", 0, 3),
        ("es", "sí", "si", 1, 1),
        ("de", "Am 3. Mai: 30 Straßen", "am dritten mai dreißig strassen", 0, 5),
        ("tr", "IŞIK İyi", "ışık iyi", 0, 2),
        ("en", "यह किताब है।", "यह किताब हो", 1, 3),
        ("en", "نعم، شكرا؟", "نعم شكرا", 0, 2),
        ("fa", "می\u200cروم", "میروم", 0, 1),
        ("en", "请打开灯。", "请 打开 门", 1, 4),
        ("ja", "25個", "二十 五 個", 0, 4),
        ("en", "ΟΔΟΣ", "οδος", 0, 1),
    ],
)
def test_scoring(language, reference, hypothesis, errors, words):
    counts = compare_texts(reference, hypothesis, language=language).counts
    assert (counts["errors"], counts["words"]) == (errors, words)


def test_the_score_command_takes_a_language(tmp_path, capsys):
    (tmp_path / "ref").write_text("a marque 2\n")
    (tmp_path / "hyp").write_text("a marque dos\n")
    command = ["score", str(tmp_path / "ref"), str(tmp_path / "hyp"), "--json", "--language"]
    for language, wer in ("es", 0), ("en", 50):
        assert main([*command, language]) == 0
        assert json.loads(capsys.readouterr().out)["wer"] == wer
    assert main([*command, "Spanish"]) == 2


@pytest.mark.parametrize(
    ("words", "language"),
    [
        (SPANISH, "es"),
        (f"{SPANISH} one two three", "es"),
        (f"{ENGLISH} uno dos tres", "en"),
        ("cat dog", "en"),
        ("ноль один два три четыре пять шесть", "ru"),
        ("零 一 二 三 四 五 六 七 八 九 十 の", "ja"),
        ("零 一 二 三 四 五 六 七 八 九 十 的", "und"),
    ],
)
def test_a_lexicon_shows_its_language(lexicon, words, language):
    assert pickle.loads(pickle.dumps(lexicon(words))).language == language


def test_a_copy_of_the_english_lexicon_is_english(tmp_path):
    assert Lexicon([Path(shutil.copy(english_lexicon().paths[0], tmp_path))]).language == "en"


def test_a_model_may_state_its_language(tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parents[1] / "fixtures/mono", tmp_path / "model"))
    (tmp_path / "more.txt").write_text("dos D OW S\n")
    plain, card = load_model(folder).lexicon, json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(card | {"language": "es"}))
    assert load_model(folder, extra_lexicon=tmp_path / "more.txt").lexicon.language == "es"
    assert (plain.language, plain.key != load_model(folder).lexicon.key) == ("en", True)
    (folder / "model.json").write_text(json.dumps(card | {"language": "Spanish"}))
    with pytest.raises(RecipeError, match=r"model\.json: the language 'Spanish' is no code"):
        load_model(folder)


@pytest.mark.parametrize(
    ("locale", "model", "said"), [("", "en", "two"), ("", "es", "dos"), (" UTF-8 fr", "es", "deux"), ("", "zh", "2")]
)
def test_a_grammars_language_goes_before_the_models(tmp_path, locale, model, said):
    (tmp_path / "g.gram").write_text(f"#JSGF V1.0{locale};\ngrammar g;\npublic <a> = किताब 2;\n", encoding="utf-8")
    grammar = load_grammar(tmp_path / "g.gram").in_language(model)
    assert set(grammar.graph().words()) == {"किताब", said}
    assert grammar.match(f"किताब {said}").text == "किताब 2"


@pytest.mark.parametrize("is_regular", [True, False])
def test_a_small_lexicon_is_learned_from_only_if_its_spelling_is_regular(tmp_path, is_regular):
    rng = random.Random(0)
    syllables = {"ма": "m a", "ко": "k o", "ли": "l i", "ту": "t u", "ще": "S e", "ня": "n j a"}
    words = {tuple(rng.choices(list(syllables), k=4)) for _ in range(300)}
    said = [word if is_regular else rng.choices(list(syllables), k=4) for word in sorted(words)]
    lines = (f"{''.join(w)} {' '.join(map(syllables.get, s))}\n" for w, s in zip(sorted(words), said, strict=True))
    (tmp_path / "lexicon.txt").write_text("".join(lines), encoding="utf-8")
    guesses = guess("Ня\u0301щекомату", Lexicon([tmp_path / "lexicon.txt"]))
    assert [" ".join(phones) for phones, _ in guesses[:1]] == ["n j a S e k o m a t u"] * is_regular


def test_a_korean_syllable_that_no_word_has_is_guessed_from_its_letters(tmp_path):
    syllables = {"가": "k a", "난": "n a n", "무": "m u", "곤": "k o n", "밈": "m i m"}
    words = {tuple(random.Random(seed).choices(list(syllables), k=4)) for seed in range(400)}
    lines = (f"{''.join(word)} {' '.join(map(syllables.get, word))}\n" for word in sorted(words))
    (tmp_path / "lexicon.txt").write_text("".join(lines), encoding="utf-8")
    assert " ".join(guess("눔가", Lexicon([tmp_path / "lexicon.txt"]))[0].phones) == "n u m k a"


def test_a_phrase_without_spaces_sounds_as_its_words(tmp_path):
    (tmp_path / "lexicon.txt").write_text("打开 d a k ai\n灯 d eng\n", encoding="utf-8")
    assert " ".join(guess("打开灯", Lexicon([tmp_path / "lexicon.txt"]))[0].phones) == "d a k ai d eng"
