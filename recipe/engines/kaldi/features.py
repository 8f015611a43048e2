"""Raw features by Kaldi. Python reads the audio, so any format, rate or noise setting works on this engine too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from recipe.acoustic.model import Matrix
from recipe.corpus.audio import Samples, write_wav
from recipe.engines.archives import read_matrices
from recipe.engines.kaldi.bench import Bench, batches
from recipe.errors import Location, RecipeError

_BATCH_SAMPLES = 30_000_000


def feature_kind(model_folder: Path) -> str:
    for kind in ("mfcc", "plp", "fbank"):
        if (model_folder / f"conf/{kind}.conf").is_file():
            return kind
    raise RecipeError("has no conf/mfcc.conf. Set the model's 'feature_config'.", Location(model_folder))


def raw_features(bench: Bench, recordings: Iterable[tuple[str, Samples]], rate: int) -> Iterator[tuple[str, Matrix]]:
    """A recording that is shorter than one frame has no rows."""
    kind = feature_kind(bench / "model")
    for batch in batches(recordings, lambda recording: len(recording[1]), _BATCH_SAMPLES):
        for number, (_, samples) in enumerate(batch):
            write_wav(bench / f"{number}.wav", samples, rate)
        bench.write("wav.scp", (f"{number} {number}.wav" for number in range(len(batch))))
        bench.run(f"compute-{kind}-feats --config=model/conf/{kind}.conf --dither=0 scp:wav.scp ark:raw.ark")
        for (id, _), (_, matrix) in zip(batch, read_matrices(bench / "raw.ark"), strict=True):
            yield id, matrix
