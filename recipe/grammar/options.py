"""How a grammar is read and compiled."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any, Self

import msgspec

from recipe.errors import RecipeError, did_you_mean
from recipe.settings import checked


class GrammarOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    # Refuse what the specification forbids, instead of warning.
    strict: bool = False
    # The active rule. By default it is the root, or every public rule where there is no root.
    rule: str | None = None
    # For self-embedding rules: follow the recursion this many times, or accept more sentences than the grammar has.
    depth: Annotated[int, msgspec.Meta(ge=0, le=1000)] | None = None
    approximate: bool = False
    # Interaction contexts: each name stands for a list of rules, or for the path of a grammar or a fragment.
    contexts: dict[str, str | tuple[str, ...]] = {}
    # The rules that are active in every context. By default, the public ones named `global` or `global_*`.
    global_rules: tuple[str, ...] | None = None
    # Folders that references may lead into, besides the grammar's own.
    allow: tuple[str, ...] = ()
    # Read numerals, acronyms and punctuation in English tokens aloud. If false, words go to the lexicon as written.
    spoken_forms: bool = True
    # The limit on the size of the expanded grammar.
    max_arcs: Annotated[int, msgspec.Meta(ge=1)] = 3_000_000

    def __post_init__(self) -> None:
        if self.depth is not None and self.approximate:
            raise ValueError("`depth` and `approximate` exclude each other; choose one")

    def relative_to(self, folder: Path) -> Self:
        """These options, with their paths taken from `folder` instead of the working directory."""
        contexts = {
            name: str(folder / value) if isinstance(value, str) else value for name, value in self.contexts.items()
        }
        return msgspec.structs.replace(self, contexts=contexts, allow=tuple(str(folder / path) for path in self.allow))


def checked_options(fields: dict[str, Any]) -> GrammarOptions:
    for name in fields:
        if name not in (known := GrammarOptions.__struct_fields__):
            raise RecipeError(f"there is no grammar option '{name}'.{did_you_mean(name, known)}")
    try:
        return checked(msgspec.to_builtins(fields, enc_hook=os.fspath), GrammarOptions)
    except TypeError as error:
        raise RecipeError(f"a grammar option is wrong: {error}.") from None
