"""What the engines need of an acoustic model, whatever its kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.hmm import Hmm
from recipe.acoustic.phone_models import PhoneModels
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.phones import PhoneSet

Matrix = NDArray[np.float32]  # a row for each frame
Ids = NDArray[np.int32]


class FrameScores(NamedTuple):
    likelihoods: Matrix  # unscaled log-likelihoods; a column for each pdf that was asked for
    background: NDArray[np.float32]  # how well speech of any kind fits each frame; it does not depend on the graph

    @property
    def is_pause(self) -> bool:
        """Frames that are known to hold no speech share one row of scores."""
        return len(self.likelihoods) > 1 and self.likelihoods.strides[0] == 0


# A first pass over the speaker's utterance of a given number, scored by a function of the pdfs that its graph uses.
# It gives the transition-id of each frame on the best path, or None if there is no path.
FirstPass = Callable[[int, Callable[[Ids], Iterator[FrameScores]]], Ids | None]


class Acoustics(Protocol):
    """From samples to log-likelihoods, without Kaldi."""

    window: int  # the samples in a frame
    shift: int  # the samples from one frame to the next
    context: int  # a score depends on this many frames on either side

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        """Raw features, as `compute-mfcc-feats` gives them, of mono samples in the 16-bit range."""
        ...

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> Any:
        """Learn what `score` needs of one speaker: a cepstral mean, and given a first pass perhaps a transform."""
        ...

    def score(self, features: Matrix, adaptation: Any, pdfs: Ids) -> Iterator[FrameScores]:
        """Score every `subsampling`-th frame of one utterance, in blocks of bounded size. `pdfs` is sorted."""
        ...


class Calibration(NamedTuple):
    """Verification takes a phone's fit as `slope * (margin - midpoint)`, so that models are alike to it.

    The margin is the mean, over the frames, of the path's log-likelihood less the background's.
    """

    midpoint: float
    slope: float


class Model(ABC):
    """Opening a model is cheap: the large files are read when `hmm` or `acoustics` is first used."""

    name: str
    key: str  # changes when any file that decoding reads does, except the lexicon; not when the folder moves
    kind: str  # for the manifest
    family: str  # for people: GMM, TDNN and so on
    sample_rate: int
    subsampling: int  # feature frames to one scored frame
    frame_seconds: float  # the length of a scored frame
    acoustic_scale: float
    self_loop_scale: float
    # A stream is scored in steps of so many seconds, each with `live_past` seconds before it, or at least its context.
    live_step: float = 0.12
    live_past: float = 0.0
    beam: float = 14.0  # wide enough for a grammar or a loop
    calibration: Calibration
    verifier: str = "ctc"  # a file in data/models/verifiers, and one in scorers
    rival_beam: float = 8.0  # a sentence that is further behind the best one is no rival
    is_strict: bool = False  # whether it knows native speech only, and so hears more of a reader's miscues
    kaldi_scorer: str | None = None  # Kaldi's command that scores the exported model; without one, `acoustics` does
    lexicon: Lexicon
    phones: PhoneSet

    @property
    @abstractmethod
    def hmm(self) -> Hmm: ...

    @property
    @abstractmethod
    def acoustics(self) -> Acoustics:
        """Raises RecipeError, naming the part, if only Kaldi can run this model exactly."""

    @cached_property
    def phone_models(self) -> PhoneModels:
        return PhoneModels.of(self.hmm.transitions, self.phones, self.acoustic_scale)

    def add_lexicons(self, paths: Sequence[Path]) -> None:
        """They add words to the model's lexicon and override its own. If it has none, they serve as it."""
        self.lexicon = self.lexicon.extended(paths)

    @abstractmethod
    def export(self, folder: Path) -> None:
        """Fill an empty folder with what Kaldi's binaries read, in the layout of a model trained by this recipe."""
