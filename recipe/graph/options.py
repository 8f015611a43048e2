"""The settings of graph building, and its record, which both engines share."""

from __future__ import annotations

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct


class GraphOptions(Struct, frozen=True, forbid_unknown_fields=True):
    # Of silence at the start and after each word. At 1 it is compulsory; at 0 it is allowed at the two ends only.
    silence_probability: Annotated[float, Meta(ge=0, le=1)] = 0.5
    unknown_words: Literal["guess", "error"] = "guess"
    max_states: Annotated[int, Meta(gt=0, lt=2**31)] = 20_000_000  # at any step


class GraphStep(NamedTuple):
    """The state of a graph after one step of building it."""

    name: str  # G, L, LG, CLG, Ha, HCLGa or HCLG
    states: int
    arcs: int
    seconds: float
    stochasticity: tuple[float, float] | None  # as `fstisstochastic` prints it

    def describe(self) -> str:
        text = f"{self.name:<5} {self.states:>9,} states {self.arcs:>10,} arcs {self.seconds:7.3f} s"
        return text + ("  stochasticity {:.4f} {:.4f}".format(*self.stochasticity) if self.stochasticity else "")
