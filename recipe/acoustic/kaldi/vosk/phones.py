"""Names for a Vosk model's phones. Most have no phones.txt, and some have that of another model."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.lexicon.phones import PhoneSet
from recipe.text.encodings import read_lines

_MARKS = {"nonword": "", "begin": "_B", "end": "_E", "internal": "_I", "singleton": "_S"}


def read_boundaries(path: Path, numbers: frozenset[int]) -> dict[int, str]:
    """`word_boundary.int`: each phone's place in its word."""
    boundaries = {}
    for location, line in read_lines(path):
        number, *place = line.split()
        if not number.isdecimal() or len(place) != 1 or place[0] not in _MARKS:
            raise RecipeError(f"expected a phone's number and one of {', '.join(_MARKS)}. Download it again.", location)
        boundaries[int(number)] = place[0]
    if boundaries.keys() != numbers:
        raise RecipeError(f"does not have the {len(numbers)} phones of final.mdl. Download it again.", Location(path))
    return dict(sorted(boundaries.items()))


def fits(symbols: Mapping[str, int], boundaries: Mapping[int, str]) -> bool:
    places = {mark: place for place, mark in _MARKS.items()}
    return {number: places.get(name[-2:], "nonword") for name, number in symbols.items() if number} == boundaries


def numbered_phones(boundaries: Mapping[int, str], silence: int, noise: int | None) -> PhoneSet:
    """SIL, SPN, and p3, p4 and so on. Kaldi numbers the forms of one phone in a row, the one outside words first."""
    groups: list[dict[str, int]] = []
    for number, place in boundaries.items():
        if not groups or place == "nonword" or place in groups[-1]:
            groups.append({})
        groups[-1][place] = number
    symbols = {"<eps>": 0}
    for count, group in enumerate(groups, 1):
        base = "SIL" if silence in group.values() else "SPN" if noise in group.values() else f"p{count}"
        symbols |= {base + _MARKS[place]: number for place, number in group.items()}
    return PhoneSet(symbols)
