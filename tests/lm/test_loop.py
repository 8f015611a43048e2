import math

import pytest

from recipe.errors import Location, RecipeError
from recipe.lm.loop import word_loop


def test_each_word_and_the_end_are_equally_likely():
    graph = word_loop(["go", "stop", "go", "left"])
    assert [(arc.source, arc.target, arc.label) for arc in graph.arcs] == [(0, 0, "go"), (0, 0, "left"), (0, 0, "stop")]
    assert [math.exp(-arc.cost) for arc in graph.arcs] == pytest.approx([0.25] * 3)
    assert math.exp(-graph.finals[0]) == pytest.approx(0.25)


@pytest.mark.parametrize("word", ["go home", "#0", "<eps>"])
def test_what_is_no_word_is_located(word):
    with pytest.raises(RecipeError, match=r"words\.txt:3"):
        word_loop(["a", word], {word: Location("words.txt", 3)})


def test_no_words():
    with pytest.raises(RecipeError, match="no words"):
        word_loop([])
