from random import Random

from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.neighbours import Neighbours
from recipe.lm.near_misses import near_miss


def test_neighbours_go_by_the_nearest_pronunciation(tmp_path):
    entries = [
        "red R EH1 D",
        "read R IY1 D",
        "read(2) R EH2 D",
        "bed B EH D",
        "bread B R EH D",
        "bad B AE D",
        "ed EH D",
    ]
    (tmp_path / "lexicon.txt").write_text("\n".join(entries))
    lexicon = Lexicon([tmp_path / "lexicon.txt"])
    neighbours = Neighbours(lexicon, lexicon)
    assert [neighbours.at("red", distance) for distance in (1, 2)] == [["bed", "bread", "ed"], ["bad"]]
    assert neighbours.at("absent", 1) == []


def test_the_first_kind_that_suits_is_taken():
    assert near_miss(["Lock", "the", "door"], ["opposite", "one_sound"], Random(0)) == ("opposite", 0, "unlock")
    assert near_miss(["a", "qwrtp"], ["opposite", "one_sound", "two_sounds"], Random(0)) is None
    kind, at, word = near_miss(["a", "walked"], ["opposite", "one_sound"], Random(0))
    assert (kind, at) == ("one_sound", 1) and word in (
        "walk",
        "walks",
        "talked",
        "worked",
        "walker",
        "watched",
        "locked",
    )
