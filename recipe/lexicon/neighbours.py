"""Words that sound nearly alike."""

from __future__ import annotations

from collections.abc import Iterable

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from recipe.lexicon.dictionary import Lexicon


class Neighbours:
    def __init__(self, lexicon: Lexicon, vocabulary: Iterable[str]) -> None:
        self._lexicon, self._letters = lexicon, dict[str, str]()
        entries = [(word, sound) for word in vocabulary for sound in self._sounds(word)]
        self._words, self._known = [word for word, _ in entries], [sound for _, sound in entries]

    def at(self, word: str, distance: int) -> list[str]:
        """Those whose nearest pronunciation is just so many changed, added or missing phones from the word's."""
        nearest: dict[str, int] = {}
        for sound in self._sounds(word):
            found = process.extract(sound, self._known, scorer=Levenshtein.distance, score_cutoff=distance, limit=None)
            for _, edits, at in found:
                nearest[self._words[at]] = min(int(edits), nearest.get(self._words[at], distance))
        return sorted(other for other, edits in nearest.items() if edits == distance)

    def _sounds(self, word: str) -> list[str]:
        """With one letter for each phone, whatever its stress."""
        return [
            "".join(self._letters.setdefault(phone.rstrip("012"), chr(65 + len(self._letters))) for phone in phones)
            for phones, _ in self._lexicon.lookup(word)
        ]
