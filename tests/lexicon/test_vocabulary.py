from hypothesis import given
from hypothesis import strategies as st

from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.g2p import guess
from recipe.lexicon.vocabulary import Vocabulary, write_vocabulary

WORDS = st.text("aAb!é가ß", min_size=1, max_size=3)


@given(st.lists(st.tuples(WORDS, st.lists(st.sampled_from("xy"), min_size=1, max_size=2)), min_size=1), WORDS)
def test_searching_the_file_finds_what_reading_it_does(tmp_path_factory, entries, other):
    write_vocabulary(entries, path := tmp_path_factory.getbasetemp() / "vocabulary.txt")
    searched, read = Vocabulary([path]), Lexicon([path])
    assert list(searched) == list(read)
    for word in [other, *(word for word, _ in entries)]:
        assert (searched.lookup(word), searched.location(word)) == (read.lookup(word), read.location(word))


def test_more_words_may_be_added_but_none_is_guessed(tmp_path):
    write_vocabulary([("cat", ["K", "AE", "T"])], tmp_path / "own")
    (tmp_path / "more").write_text("tack T AE K\n")
    lexicon = Vocabulary([tmp_path / "own"]).extended([tmp_path / "more"])
    assert list(lexicon) == ["cat", "tack"]
    assert guess("cat-tack", lexicon)[0].phones == ("K", "AE", "T", "T", "AE", "K")
    assert guess("act", lexicon) == ()
