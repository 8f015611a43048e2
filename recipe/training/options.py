"""What an experiment file says under a model's `train`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.locations import ENGLISH, bundled
from recipe.text.languages import LANGUAGE_CODE

Count = Annotated[int, Meta(gt=0, le=10_000_000)]
Iterations = Annotated[int, Meta(ge=4, le=1000)]
Share = Annotated[float, Meta(ge=0, le=1)]
Factors = Annotated[tuple[Annotated[float, Meta(ge=0.5, le=2)], ...], Meta(min_length=1)]
Decibels = Annotated[float, Meta(ge=-100, le=100)]
Rate = Annotated[float, Meta(gt=0, le=1)]


class _Settings(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Corpus(_Settings, frozen=True):
    path: str  # a data directory or a manifest
    repeat: Annotated[int, Meta(gt=0, le=100)] = 1  # how often a network meets each utterance in an augmented copy


class Mono(_Settings, frozen=True, tag="mono"):
    gaussians: Count = 1000
    iterations: Iterations = 40


class _Tied(_Settings, frozen=True):
    leaves: Count = 2000
    gaussians: Count = 10_000
    iterations: Iterations = 35

    def __post_init__(self) -> None:
        if self.gaussians < self.leaves:
            raise ValueError(f"each of the {self.leaves} leaves needs a Gaussian; raise 'gaussians' or lower 'leaves'")


class Triphone(_Tied, frozen=True, tag="triphone"):
    pass


class LdaMllt(_Tied, frozen=True, tag="lda_mllt"):
    splice: Annotated[int, Meta(ge=0, le=20)] = 4  # frames on either side
    dimension: Count = 40


class Sat(_Tied, frozen=True, tag="sat"):
    pass


Gmm = Mono | Triphone | LdaMllt | Sat


class Augmentation(_Settings, frozen=True):
    """A share is the chance that one utterance of one copy is treated in that way."""

    copies: Annotated[int, Meta(gt=0, le=1000)] = 3
    speeds: Factors = (0.9, 1.0, 1.1)  # change pitch, formants and length; one is drawn for each utterance
    tempos: Factors = (1.0,)  # change length alone; the copies take them in turn
    peak_db: tuple[Decibels, Decibels] | None = (-36.0, 0.0)  # the range of volumes, relative to full scale
    noise: Share = 0.5
    snr_db: tuple[Decibels, Decibels] = (10.0, 40.0)
    reverberation: Share = 0.3
    microphone: Share = 0.7  # a random frequency response
    gate: Share = 0.1  # quiet stretches made quieter, as by noise suppression
    edges: Share = 0.5  # the silence at either end cut or lengthened

    def __post_init__(self) -> None:
        for name, bounds in (("peak_db", self.peak_db), ("snr_db", self.snr_db)):
            if bounds and bounds[0] > bounds[1]:
                raise ValueError(f"'{name}' is a range; write the lower end first")


class Ivectors(_Settings, frozen=True):
    dimension: Count = 100
    gaussians: Annotated[int, Meta(ge=8, le=10_000)] = 512


class Chain(_Settings, frozen=True):
    network: str | None = None  # the hidden layers, in Kaldi's xconfig language
    feature_config: str | None = None  # options of compute-mfcc-feats
    leaves: Count = 1000
    augment: Augmentation = Augmentation()
    frequency_mask: Annotated[float, Meta(ge=0, lt=1)] = 0.3  # the largest share of the bands hidden in a chunk
    ivectors: Ivectors | None = None
    epochs: Annotated[int, Meta(gt=0, le=1000)] = 3  # passes over all the augmented copies
    learning_rate: tuple[Rate, Rate] = (0.002, 0.0002)  # first and last
    minibatch: Annotated[int, Meta(ge=2, le=1024)] = 32
    frames_per_iteration: Annotated[int, Meta(ge=5000)] = 400_000
    parallel: Annotated[int, Meta(gt=0, le=64)] = 2  # networks trained side by side, and averaged after each iteration
    gpu: bool = False

    @property
    def network_file(self) -> Path:
        return Path(self.network or bundled("conf/tdnnf.xconfig"))

    @property
    def feature_file(self) -> Path:
        return Path(self.feature_config or bundled("conf/mfcc_hires.conf"))


class CtcAugmentation(Augmentation, frozen=True):
    """Here a speed changes pitch and formants alone, and a tempo is drawn for each utterance."""

    copies: Annotated[int, Meta(gt=0, le=1000)] = 4
    speeds: Factors = (0.88, 0.94, 1.0, 1.0, 1.0, 1.06, 1.12, 1.25)
    tempos: Factors = (0.8, 0.9, 1.0, 1.0, 1.1, 1.2)
    noise: Share = 0.7
    snr_db: tuple[Decibels, Decibels] = (2.0, 30.0)
    telephone: Share = 0.2  # through 8 kHz and a telephone's codec
    codec: Share = 0.08  # through Opus or Vorbis at a low rate
    excerpts: Share = 0.5  # replaced by a few words cut out of it
    no_speech: Share = 0.12  # followed by a clip of other sounds, with an empty label


class Ctc(_Settings, frozen=True):
    encoder: str = "openai/whisper-base"  # a name on Hugging Face, or a folder with model.safetensors
    layers: Annotated[tuple[Count, ...], Meta(min_length=1)] | None = None  # that the head reads; from 1
    width: Annotated[int, Meta(ge=8, le=4096)] = 256
    blocks: Annotated[int, Meta(ge=0, le=16)] = 3  # each sees one more frame on either side
    augment: CtcAugmentation = CtcAugmentation()
    epochs: Annotated[int, Meta(gt=0, le=1000)] = 6  # passes over the augmented copies
    learning_rate: Rate = 0.002  # at its peak
    dropout: Annotated[float, Meta(ge=0, lt=1)] = 0.1


class Training(_Settings, frozen=True):
    """The model is a head on an encoder if there is `ctc`, the network if there is `chain`, else the last of `gmm`."""

    data: str | Annotated[tuple[str | Corpus, ...], Meta(min_length=1)]
    lexicon: str = ENGLISH
    features: Literal["mfcc", "plp"] = "mfcc"
    feature_config: str | None = None
    normalize_variance: bool = False
    word_positions: bool = True
    spoken_noise: Annotated[float, Meta(ge=0, le=0.5)] = 0.02  # the share of speech that trains the phone SPN
    gmm: tuple[Gmm, ...] = (Mono(), Triphone(), LdaMllt(), Sat())
    chain: Chain | None = None
    calibration: tuple[float, Annotated[float, Meta(gt=0)]] | None = None  # midpoint and slope, for model.json
    shards: Annotated[int, Meta(gt=0, le=1000)] = 4  # sums are rounded shard by shard, so this is not the job count
    seed: Annotated[int, Meta(ge=0, lt=2**30)] = 0
    ctc: Ctc | None = None
    language: Annotated[str, Meta(pattern=LANGUAGE_CODE)] | None = None  # by default, what the lexicon shows

    def __repr__(self) -> str:
        """Keys are made from this. Naming what is absent would have the models in users' exp/ trained again."""
        names = [name for name in self.__struct_fields__ if name not in ("ctc", "language") or getattr(self, name)]
        return f"Training({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __post_init__(self) -> None:
        if self.ctc:
            plain, shared = Training(self.data), ("lexicon", "language", "seed", "ctc")
            for name in self.__struct_fields__:
                if name not in shared and getattr(self, name) != getattr(plain, name):
                    raise ValueError(f"'{name}' is a setting of Kaldi's training, which 'ctc' does not use. Remove one")
        if [isinstance(step, Mono) for step in self.gmm] != [True] + [False] * (len(self.gmm) - 1):
            raise ValueError("'gmm' must start with a step of type mono, and have no other of that type")

    @property
    def needs_kaldi(self) -> bool:
        return not self.ctc

    @property
    def corpora(self) -> list[Corpus]:
        entries = [self.data] if isinstance(self.data, str) else self.data
        return [Corpus(entry) if isinstance(entry, str) else entry for entry in entries]

    @property
    def feature_file(self) -> Path:
        return Path(self.feature_config or bundled(f"conf/{self.features}.conf"))

    def open_lexicon(self) -> Lexicon:
        return Lexicon(english_lexicon().paths if self.lexicon == ENGLISH else [Path(self.lexicon)], self.language)

    def relative_to(self, folder: Path) -> Training:
        """With every path taken from `folder`."""

        def at(path: str) -> str:
            return os.path.abspath(folder / os.path.expanduser(path))

        chain = self.chain and replace(
            self.chain,
            network=self.chain.network and at(self.chain.network),
            feature_config=self.chain.feature_config and at(self.chain.feature_config),
        )
        is_folder = self.ctc and os.path.isdir(at(self.ctc.encoder))
        return replace(
            self,
            ctc=replace(self.ctc, encoder=at(self.ctc.encoder)) if self.ctc and is_folder else self.ctc,
            data=tuple(replace(corpus, path=at(corpus.path)) for corpus in self.corpora),
            lexicon=self.lexicon if self.lexicon == ENGLISH else at(self.lexicon),
            feature_config=self.feature_config and at(self.feature_config),
            chain=chain,
        )

    def inputs(self) -> list[Path]:
        """The user's files and data directories. Kaldi reads none of them, nor their audio: it gets copies."""
        paths = [*(corpus.path for corpus in self.corpora), self.feature_config]
        paths += [self.lexicon] * (self.lexicon != ENGLISH)
        paths += [self.chain.network, self.chain.feature_config] if self.chain else []
        return [Path(path) for path in paths if path]
