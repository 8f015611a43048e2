"""How a prompt's words sound, whole and cut off."""

from __future__ import annotations

from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.g2p import guess
from recipe.reading.moves import CUT_OFF
from recipe.reading.prompt import Prompt
from recipe.wordgraph import Pronunciation

Sounds = dict[str, tuple[Pronunciation, ...]]

_WEAK_FORMS = {
    "and": "AH N|AE N|EH N|IH N|N", "her": "ER", "him": "IH M", "his": "IH Z", "he": "IY", "have": "AH V|HH AH V",
    "has": "AH Z|HH AH Z", "had": "AH D|HH AH D", "of": "AH", "to": "T AH|D AH", "them": "AH M|DH AH M", "for": "F ER",
    "you": "Y AH", "your": "Y ER", "or": "ER", "are": "ER", "can": "K AH N|K IH N", "at": "AH T", "as": "AH Z",
    "an": "AH N", "am": "AH M", "that": "DH AH T", "than": "DH AH N", "from": "F ER M", "just": "JH AH S",
    "must": "M AH S", "the": "DH IH", "our": "AA R", "will": "W AH L", "do": "D AH",
}  # fmt: skip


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


def reduced(label: str, after_pause: bool) -> list[tuple[str, ...]]:
    """How fluent speakers say a small word. An H is dropped only within a phrase."""
    forms = _WEAK_FORMS.get(label, "").split("|")
    return [tuple(form.split()) for form in forms if form and not (after_pause and label[0] == "h" != form[0].lower())]
