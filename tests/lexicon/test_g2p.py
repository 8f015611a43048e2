import random

import jiwer
import pytest

from recipe.lexicon import g2p_model
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.g2p import guess

SYLLABLES = {"ka": "k a", "xo": "k s o", "shi": "S i", "ce": "s e", "cu": "k u", "ha": "a", "mo": "m o", "ti": "t i"}


@pytest.fixture
def invented(tmp_path, monkeypatch):
    """A language with silent letters, digraphs, a letter of two phones and one that depends on the next."""
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path / "cache"))
    rng = random.Random(0)
    words = [rng.choices(list(SYLLABLES), k=rng.randint(2, 5)) for _ in range(4000)]
    path = tmp_path / "lexicon.txt"
    path.write_text("".join(f"{''.join(word)} {' '.join(map(SYLLABLES.get, word))}\n" for word in words))
    return path


def best(word, lexicon):
    return " ".join(guess(word, lexicon)[0].phones)


def test_learns_the_spelling_rules_of_the_lexicon(invented):
    assert best("XoShiCeCuHaMo", Lexicon([invented])) == "k s o S i s e k u a m o"


def test_additions_do_not_train_it_again(invented, tmp_path, monkeypatch):
    guess("kakakakakaka", Lexicon([invented]))
    monkeypatch.delattr(g2p_model, "align")
    (tmp_path / "mine.txt").write_text("zed t i\n")
    assert best("zed-cucececuceka", Lexicon([invented, tmp_path / "mine.txt"])) == "t i k u s e s e k u s e k a"


def test_english_words_that_were_held_out(tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path / "cache"))
    english = english_lexicon()
    words = random.Random(0).sample([word for word in english if word.isalpha()], 20200)
    said = [" ".join(english.lookup(word)[0].phones) for word in words]
    (tmp_path / "part.txt").write_text("".join(f"{w} {s}\n" for w, s in zip(words[200:], said[200:], strict=True)))
    part = Lexicon([tmp_path / "part.txt"])
    assert jiwer.wer(said[:200], [best(word, part) for word in words[:200]]) < 0.13


@pytest.mark.parametrize(
    ("word", "phones"), [("Naïve", "N AY IY V"), ("cat-flap", "K AE T F L AE P"), ("pbx", "P IY B IY EH K S")]
)
def test_accents_compounds_and_initials(word, phones):
    assert best(word, english_lexicon()) == phones


@pytest.mark.parametrize("word", ["", "-", "'", "b52", "東京", "<noise>", "a" * 1000])
def test_what_cannot_be_guessed(word):
    assert guess(word, english_lexicon()) == ()


def test_a_tiny_lexicon_borrows_from_english_if_it_has_the_phones(tmp_path):
    (tmp_path / "tiny.txt").write_text("tack t ae k\n")
    tiny = Lexicon([tmp_path / "tiny.txt"])
    assert best("cat", tiny) == "k ae t"
    assert guess("dog", tiny) == ()
