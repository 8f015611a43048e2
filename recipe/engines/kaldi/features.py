"""Raw features by Kaldi. Python reads the audio, so any format, rate or noise setting works on this engine too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from recipe.acoustic.model import Matrix
from recipe.audio.samples import FULL_SCALE, Samples, write_wav
from recipe.engines.archives import read_matrices
from recipe.engines.kaldi.bench import Bench, batches

_BATCH_SAMPLES = 30_000_000
_FLAT = 0.005  # seconds; less than any frame
# Without the noise that Kaldi adds to the delta of pitch, which like dither would depend on the order of utterances.
_PITCH = {
    "online_pitch.conf": "compute-and-process-kaldi-pitch-feats --config=model/conf/online_pitch.conf "
    "--delta-pitch-noise-stddev=0 scp:wav.scp",
    "pitch.conf": "compute-kaldi-pitch-feats --config=model/conf/pitch.conf scp:wav.scp ark:- | "
    "process-kaldi-pitch-feats --delta-pitch-noise-stddev=0 ark:-",
}


def binaries(model_folder: Path) -> list[str]:
    return [stage.split()[0] for command in _commands(model_folder) for stage in command.split(" | ")]


def raw_features(bench: Bench, recordings: Iterable[tuple[str, Samples]], rate: int) -> Iterator[tuple[str, Matrix]]:
    """A recording that is shorter than one frame has no rows."""
    is_plp = (bench / "model/conf/plp.conf").exists()
    for batch in batches(recordings, lambda recording: len(recording[1]), _BATCH_SAMPLES):
        for number, (_, samples) in enumerate(batch):
            write_wav(bench / f"{number}.wav", _dithered_where_flat(samples, rate) if is_plp else samples, rate)
        bench.write("wav.scp", (f"{number} {number}.wav" for number in range(len(batch))))
        bench.run(*_commands(bench / "model"))
        # Kaldi leaves out the utterances that it cannot compute.
        matrices = dict(read_matrices(bench / "raw.ark"))
        yield from (
            (id, matrices.get(str(number), np.empty((0, 0), np.float32))) for number, (id, _) in enumerate(batch)
        )


def _dithered_where_flat(samples: Samples, rate: int) -> Samples:
    """PLP divides by a frame's energy. A stretch of one value gets Kaldi's usual dither, but the same in every run."""
    pcm = np.clip(np.rint(samples), 4 - FULL_SCALE, FULL_SCALE - 5)  # with room for the dither
    lengths = np.diff(np.r_[0, np.flatnonzero(np.diff(pcm)) + 1, len(pcm)])
    is_flat = np.repeat(lengths >= _FLAT * rate, lengths)
    return np.where(is_flat, pcm + np.random.default_rng(0).standard_normal(len(pcm), np.float32), samples)


def _commands(model_folder: Path) -> list[str]:
    kind = next(kind for kind in ("mfcc", "plp", "fbank") if (model_folder / f"conf/{kind}.conf").exists())
    spectral = f"compute-{kind}-feats --config=model/conf/{kind}.conf --dither=0 scp:wav.scp"
    for name, pitch in _PITCH.items():
        if (model_folder / "conf" / name).exists():
            paste = "paste-feats --length-tolerance=2 ark:spectral.ark ark:pitch.ark ark:raw.ark"
            return [f"{spectral} ark:spectral.ark", f"{pitch} ark:pitch.ark", paste]
    return [f"{spectral} ark:raw.ark"]
