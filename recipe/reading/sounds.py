"""How a prompt's words sound, whole and cut off."""

from __future__ import annotations

from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.g2p import guess
from recipe.reading.moves import CUT_OFF
from recipe.reading.prompt import Prompt
from recipe.wordgraph import Pronunciation

Sounds = dict[str, tuple[Pronunciation, ...]]


def whole_words(prompt: Prompt, lexicon: Lexicon) -> Sounds:
    """A word that cannot be guessed has no pronunciation; building the graph reports it."""
    labels = dict.fromkeys(label for word in prompt.words for form in word.forms for label in form)
    return {label: lexicon.lookup(label) or guess(label, lexicon) for label in labels}


def truncations(words: Sounds) -> Sounds:
    """For each word that is long enough, its beginnings: from two phones to all but two."""
    beginnings = {
        label + CUT_OFF: dict.fromkeys(phones[:length] for phones, _ in known for length in range(2, len(phones) - 1))
        for label, known in words.items()
    }
    return {label: tuple(map(Pronunciation, starts)) for label, starts in beginnings.items() if starts}
