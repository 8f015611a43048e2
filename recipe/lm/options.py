"""Where a general n-gram model comes from."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal, Self

from msgspec import Meta, Struct
from msgspec.structs import replace

from recipe.locations import pocketsphinx_file


class NgramSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """One of `arpa`, `text` and `general`. With none of them it is the general English model."""

    arpa: str | None = None  # plain or gzipped
    text: str | None = None  # one sentence a line
    general: Literal["en-us"] | None = None
    order: Annotated[int, Meta(ge=1, le=9)] | None = None  # by default 3 for a text, and all that a model has
    discount: Annotated[float, Meta(gt=0, lt=1)] = 0.75  # Kneser-Ney's, for a text
    # What is kept of the general model: its commonest words, those of the file `words`, and the most useful n-grams.
    vocabulary: Annotated[int, Meta(ge=1)] = 10_000
    words: str | None = None
    max_ngrams: Annotated[int, Meta(ge=0)] = 50_000

    def __post_init__(self) -> None:
        if sum(source is not None for source in (self.arpa, self.text, self.general)) > 1:
            raise ValueError("`arpa`, `text` and `general` exclude each other; choose one")
        if self.words and (self.arpa or self.text):
            raise ValueError("`words` adds to the general model only; remove it")

    def relative_to(self, folder: Path) -> Self:
        paths = {name: str(folder / path) for name in ("arpa", "text", "words") if (path := getattr(self, name))}
        return replace(self, **paths)

    def files(self) -> list[Path]:
        """The files that the model is made of, its source first."""
        source = self.arpa or self.text or pocketsphinx_file("en-us.lm.bin")
        return [Path(path) for path in (source, self.words) if path]
