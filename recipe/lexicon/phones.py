"""A model's phones: their numbers, their word-position variants, and which are silence and spoken noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from recipe.errors import RecipeError

POSITIONS = ("_B", "_I", "_E", "_S")  # beginning, inside, end, single
_SILENCES = ("SIL", "sil", "<sil>", "sp", "pau")
_NOISES = ("SPN", "spn", "+SPN+", "GBG", "oov", "OOV", "unk", "NSN", "nsn")


class PhoneSet:
    def __init__(self, symbols: Mapping[str, int], silence: str | None = None, noise: str | None = None) -> None:
        """`symbols` is `phones.txt`. Silence and spoken noise are found by their usual names unless they are given."""
        self.symbols = {name: number for name, number in symbols.items() if not name.startswith("#")}
        self.names = {number: name for name, number in self.symbols.items()}
        self.has_positions = any(name.endswith("_B") and name[:-2] + "_E" in self.symbols for name in self.symbols)
        self.bases = {self.base(number) for number in self.names if number}
        self.silence = silence or next((name for name in _SILENCES if name in self.symbols), "")
        if self.silence not in self.symbols:
            raise RecipeError("the model has no phone called SIL. Name its silence in phones/optional_silence.txt.")
        self.noise = noise or next((name for name in _NOISES if name in self.bases), self.silence)

    def base(self, number: int) -> str:
        """The phone's name without its word position."""
        name = self.names[number]
        return name[:-2] if self.has_positions and name.endswith(POSITIONS) else name

    def boundary(self, number: int) -> str:
        """The phone's place in its word, as `word_boundary.txt` calls it."""
        return {"_B": "begin", "_I": "internal", "_E": "end", "_S": "singleton"}.get(self.names[number][-2:], "nonword")

    def numbers(self, phones: Sequence[str]) -> tuple[int, ...]:
        """The ids of one word's phones. Raises KeyError for a phone that the model lacks."""
        symbols = self.symbols
        if not self.has_positions:
            return tuple(symbols[phone] for phone in phones)
        marks = ["_S"] if len(phones) == 1 else ["_B", *["_I"] * (len(phones) - 2), "_E"]
        return tuple(symbols.get(phone + mark) or symbols[phone] for phone, mark in zip(phones, marks, strict=True))
