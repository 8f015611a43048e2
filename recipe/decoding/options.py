"""The settings of the search, which both engines share."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta, Struct

# A search that ends in no final state is run again with its beam and `max_active` multiplied by each of these.
RETRY_FACTORS = (3, 20)
MIN_ACTIVE = 200  # states that a search keeps whatever its beam, as Kaldi's lattice decoders do

Positive = Annotated[float, Meta(gt=0, le=1e6)]


class SearchOptions(Struct, frozen=True, forbid_unknown_fields=True):
    beam: Positive | None = None  # by default the model's
    max_active: Annotated[int, Meta(gt=1, lt=2**31)] = 7000
    lm_weight: Positive | None = None  # the inverse of the acoustic scale; by default the model's
    insertion_penalty: Annotated[float, Meta(ge=-1e3, le=1e3)] = 0.0  # added to the graph's cost for each word
    nbest: Annotated[int, Meta(gt=0, le=1000)] = 1
    lattice_beam: Positive = 8.0
    rivals: Annotated[int, Meta(ge=0, le=1000)] | None = None  # other sentences that verification looks at

    def acoustic_scale(self, default: float) -> float:
        return 1 / self.lm_weight if self.lm_weight else default


COMMAND = SearchOptions(rivals=8)
READING = SearchOptions(beam=20.0, max_active=1000)  # a miscue pays its whole cost on its first frame
ALIGNMENT = SearchOptions(beam=100.0)  # a chain of words is so small that a wide beam costs little
