"""The settings of the systems that decode against a prompt, and of simulated miscues."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

Weight = Annotated[float, Meta(ge=0, le=1e12)]  # 0 removes the path
Factor = Annotated[float, Meta(ge=1e-6, le=1e12)]
SimulatedKind = Literal["cut", "loop", "truncate", "tamper", "plant", "replace"]


class MiscueSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Relative weights: those of the paths that leave one place in the prompt are scaled to sum to one.

    The defaults were chosen with `learner-tdnn` on speechocean762's development speakers.
    """

    boost: Factor = 1.0  # multiplies `correct`; more of it hallucinates fewer miscues, and detects fewer
    correct: Factor = 1000.0
    repetition: Weight = 30.0
    skip: Weight = 15.0
    jump_forward: Weight = 2.0
    jump_backward: Weight = 5.0
    truncation: Weight = 5.0
    substitution: Weight = 3.0
    noise: Weight = 5.0
    premature_end: Weight = 10.0
    decay: Annotated[float, Meta(ge=0.01, le=1)] = 0.9  # of a jump's weight, for each further word
    # A further factor for each further word that a near jump or an early end leaves out. Without it, a faint sentence
    # is cheaply explained as silence.
    omission: Annotated[float, Meta(ge=0.01, le=1)] = 0.2
    window: Annotated[int, Meta(ge=1, le=50)] = 8  # a jump over more words than this lands on a sentence's start
    strictness: Annotated[float, Meta(ge=0, le=1)] = 0.5  # a word whose confidence is lower is misread


# Rouhe's, and the same for a substitution as for noise. Tagging uses them, so that tags do not depend on tuning.
PAPER_WEIGHTS = MiscueSettings(skip=10, substitution=5, premature_end=3, omission=1)
# Chosen with `en-us` on native speech, where the audio can be trusted more.
NATIVE_WEIGHTS = replace(PAPER_WEIGHTS, jump_forward=5, truncation=30, substitution=10, noise=20)


def usual_weights(is_strict: bool) -> MiscueSettings:
    return NATIVE_WEIGHTS if is_strict else MiscueSettings()


class BiasedSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    order: Annotated[int, Meta(ge=1, le=9)] = 3
    discount: Annotated[float, Meta(gt=0, lt=1)] = 0.1
    # Added to the unigrams: spoken noise, and all truncated words together, each relative to the prompt's words.
    noise: Weight = 0.1
    truncation: Weight = 0.1


class Simulation(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """One miscue in every `every`-th utterance, of a kind drawn from `kinds`. With none, the text is the prompt."""

    kinds: tuple[SimulatedKind, ...] = ("cut", "loop", "truncate", "tamper")
    every: Annotated[int, Meta(ge=1)] = 1
    max_words: Annotated[int, Meta(ge=1)] = 3  # that one cut or loop spans
    seed: Annotated[int, Meta(ge=0)] = 0
