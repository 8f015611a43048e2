"""The settings of graph building and of the search, which both engines share."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct

Positive = Annotated[float, Meta(gt=0, le=1e6)]


class GraphOptions(Struct, frozen=True, forbid_unknown_fields=True):
    # Of silence at the start and after each word. At 1 it is compulsory; at 0 it is allowed at the two ends only.
    silence_probability: Annotated[float, Meta(ge=0, le=1)] = 0.5
    unknown_words: Literal["guess", "error"] = "guess"
    max_states: Annotated[int, Meta(gt=0, lt=2**31)] = 20_000_000  # at any step


class SearchOptions(Struct, frozen=True, forbid_unknown_fields=True):
    beam: Positive | None = None  # by default the model's
    max_active: Annotated[int, Meta(gt=1, lt=2**31)] = 7000
    lm_weight: Positive | None = None  # the inverse of the acoustic scale; by default the model's
    insertion_penalty: Annotated[float, Meta(ge=-1e3, le=1e3)] = 0.0  # added to the graph's cost for each word
    nbest: Annotated[int, Meta(gt=0, le=1000)] = 1
    lattice_beam: Positive = 8.0

    def acoustic_scale(self, default: float) -> float:
        return 1 / self.lm_weight if self.lm_weight else default
