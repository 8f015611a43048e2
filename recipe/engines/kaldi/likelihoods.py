"""Log-likelihoods as an archive, so that they are computed once and searched for every point of a grid."""

from __future__ import annotations

import struct
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Matrix, Model
from recipe.engines.archives import write_matrices
from recipe.engines.base import Pass
from recipe.engines.kaldi import adaptation
from recipe.engines.kaldi.bench import Bench, batches
from recipe.engines.kaldi.lattices import LatticeSearch
from recipe.fst import FstArrays

_BATCH_BYTES = 400_000_000  # of scores on disk at a time
_HEADER = struct.Struct("<5sbibi")  # of a binary matrix: its mark, then rows and columns, each after its width
_MARK = b"\0BFM "


class Keyed(NamedTuple):
    key: str  # sorts in the order of the features, and is safe in Kaldi's tables
    id: str
    speaker: str  # likewise a key


class Scored(NamedTuple):
    item: Keyed
    place: str  # in the archive, as a script file gives it
    background: NDArray[np.float32]


class Batch(NamedTuple):
    """It is valid until the next one is made."""

    utterances: Sequence[Scored]
    seconds: float


def likelihoods(bench: Bench, place: str) -> Matrix:
    name, _, offset = place.rpartition(":")
    with (bench / name).open("rb") as stream:
        stream.seek(int(offset))
        _, _, rows, _, columns = _HEADER.unpack(stream.read(_HEADER.size))
        return np.memmap(stream, np.float32, "r", stream.tell(), (rows, columns))


def python_scores(
    bench: Bench, model: Model, features: Iterable[tuple[Keyed, Matrix]], passes: Sequence[Pass]
) -> Iterator[Batch]:
    """For a model that is none of Kaldi's kinds. The pdfs that no graph of an utterance uses are left at zero."""
    pdf_of, acoustics = model.hmm.transitions.pdf, model.acoustics
    width = int(pdf_of.max()) + 1

    @lru_cache(maxsize=8)
    def used_pdfs(folders: frozenset[Path]) -> Ids:
        labels = np.unique(np.concatenate([FstArrays.read(path / "HCLG.fst").arcs["ilabel"] for path in folders]))
        return np.union1d(pdf_of[labels[labels > 0]], model.phone_models.pdfs).astype(np.int32)

    def adapted() -> Iterator[tuple[Keyed, Matrix, object]]:
        for _, group in groupby(features, lambda entry: entry[0].speaker):
            entries = list(group)
            speaker = acoustics.adapt([matrix for _, matrix in entries])
            yield from ((item, matrix, speaker) for item, matrix in entries)

    start = time.process_time()
    for batch in batches(adapted(), lambda entry: 4 * width * len(entry[1]) // model.subsampling, _BATCH_BYTES):
        scored = []
        with (bench / "scores.ark").open("wb") as stream:
            for item, matrix, speaker in batch:
                pdfs = used_pdfs(frozenset(way.graphs[item.id] for way in passes))
                stream.write(f"{item.key} ".encode())
                place, backgrounds = f"scores.ark:{stream.tell()}", []
                stream.write(_HEADER.pack(_MARK, 4, -(-len(matrix) // model.subsampling), 4, width))
                for block in acoustics.score(matrix, speaker, pdfs):
                    rows = np.zeros((len(block.background), width), np.float32)
                    rows[:, pdfs] = block.likelihoods
                    stream.write(rows.data)
                    backgrounds.append(block.background)
                scored.append(Scored(item, place, np.concatenate(backgrounds)))
        yield Batch(scored, time.process_time() - start)
        start = time.process_time()


def kaldi_scores(
    bench: Bench, model: Model, features: Iterable[tuple[Keyed, Matrix]], passes: Sequence[Pass]
) -> Iterator[Batch]:
    frames = _write_features(bench, features)
    seconds = adaptation.normalize(bench)
    if adaptation.is_adapted(bench / "model"):
        graphs, options = (
            {item.key: passes[0].graphs[item.id] for item in frames},
            replace(passes[0].search, nbest=1, rivals=0),
        )
        search = LatticeSearch(bench, model)
        found, searching = search.run(adaptation.ALIGNER, bench.table("feats.scp"), graphs, options)
        seconds += searching + adaptation.adapt(bench, {key: path.transitions for key, path in found.items()})
    scorer = model.kaldi_scorer
    if (bench / "model/ivector_extractor").is_dir():
        seconds += adaptation.extract_ivectors(bench)
        period = int(adaptation.ivector_options(bench / "model")["ivector-period"])
        scorer = f"{scorer} --online-ivectors=scp:ivectors.scp --online-ivector-period={period}"
    inputs, per_frame = bench.table("feats.scp"), seconds / sum(frames.values())

    frame_bytes = 4 * (int(model.hmm.transitions.pdf.max()) + 1) // model.subsampling
    for batch in batches(frames, lambda item: frames[item] * frame_bytes, _BATCH_BYTES):
        bench.write("batch.scp", (f"{item.key} {inputs[item.key]}" for item in batch))
        seconds = bench.run(f"{scorer} model/final.mdl scp:batch.scp ark,scp:scores.ark,scores.scp")
        places = bench.table("scores.scp")
        scored = [
            Scored(item, places[item.key], np.asarray(likelihoods(bench, places[item.key]).max(1))) for item in batch
        ]
        yield Batch(scored, seconds + per_frame * sum(frames[item] for item in batch))


def _write_features(bench: Bench, features: Iterable[tuple[Keyed, Matrix]]) -> dict[Keyed, int]:
    """Returns the number of frames of each utterance."""
    frames = {}

    def counted() -> Iterator[tuple[str, Matrix]]:
        for item, matrix in features:
            frames[item] = len(matrix)
            yield item.key, matrix

    write_matrices(bench / "raw.ark", counted())
    bench.write("utt2spk", (f"{item.key} {item.speaker}" for item in frames))
    speakers = groupby(frames, lambda item: item.speaker)
    bench.write("spk2utt", (" ".join([speaker, *(item.key for item in items)]) for speaker, items in speakers))
    return frames
