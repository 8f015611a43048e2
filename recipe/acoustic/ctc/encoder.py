"""Getting a Whisper encoder, and running it.

Whisper was trained on audio padded to 30 seconds, and every frame attends to that padding. Without it a short clip's
states are far from those that it learned; with it they cost thirty times as much. So each layer attends to a few
stored keys and values that stand for the padding.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from recipe.acoustic.ctc.frontend import BANDS
from recipe.acoustic.model import Matrix
from recipe.errors import Location, RecipeError
from recipe.files import cached, digest

FOLDER_VARIABLE = "KALDI_RECIPE_ENCODER"
WEIGHTS = "model.safetensors"
_CONVERSION = 1  # raise it when the graph changes

Padding = Mapping[str, Matrix]  # the graph's inputs beside the bands


class Encoder:
    def __init__(self, source: str, sha256: str, layers: Sequence[int], int8: bool = True) -> None:
        """`source` is read only if the cache lacks the graph."""
        import onnxruntime

        def convert(folder: Path) -> None:
            from recipe.acoustic.ctc.network import write_encoder

            write_encoder(_checked(find_weights(source), sha256, source), layers, folder / "encoder.onnx", int8)

        self.key = digest(_CONVERSION, sha256, tuple(layers), int8)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every length
        path = cached(f"encoder-{self.key}", convert) / "encoder.onnx"
        self._session = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
        self._depth = max(layers)

    def states(self, frames: Matrix, padding: Padding) -> Matrix:
        """A row for every second frame."""
        return self._session.run(["states"], {"bands": frames[None], **padding})[0][0]

    def keys_and_values(self, frames: Matrix, heads: int) -> list[tuple[Matrix, Matrix]]:
        """Each layer's, as (heads, steps, 64), with no stored padding."""
        names = [f"own_{kind}{layer}" for layer in range(self._depth) for kind in ("keys", "values")]
        found = self._session.run(names, {"bands": frames[None], **no_padding(self._depth, heads)})
        return list(zip(found[::2], found[1::2], strict=True))


def no_padding(depth: int, heads: int) -> Padding:
    shapes = {"keys": (heads, 0, 64), "values": (heads, 0, 64), "log_counts": (heads, 1, 0)}
    return {f"{kind}{layer}": np.zeros(shape, np.float32) for kind, shape in shapes.items() for layer in range(depth)}


def find_weights(source: str) -> Path:
    """`source` is a name on Hugging Face, or a folder's absolute path. The environment may name another folder."""
    if folder := os.environ.get(FOLDER_VARIABLE) or (source if os.path.isabs(source) else None):
        if not (path := Path(folder, WEIGHTS)).is_file():
            message = f"has no {WEIGHTS}. Set {FOLDER_VARIABLE} to a folder that holds the one of {source}."
            raise RecipeError(message, Location(folder))
        return path
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        kept = try_to_load_from_cache(source, WEIGHTS)
        return Path(kept if isinstance(kept, str) else hf_hub_download(source, WEIGHTS))
    except Exception as error:  # each of the client's transports has errors of its own
        raise RecipeError(
            f"the encoder '{source}' could not be fetched from Hugging Face ({type(error).__name__}). Check the name "
            f"and the network; or download https://huggingface.co/{source}/resolve/main/{WEIGHTS} on another machine, "
            f"and set {FOLDER_VARIABLE} to the folder that holds it."
        ) from None


def shape_of(weights: Path) -> tuple[int, int]:
    """The encoder's layers, and the attention heads in each."""
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(weights, "np") as tensors:
            width, bands, _ = tensors.get_slice("model.encoder.conv1.weight").get_shape()
            names = tensors.keys()
    except SafetensorError:
        bands = 0
    if bands != BANDS:
        message = f"is not a Whisper model with {BANDS} mel bands. Use openai/whisper-tiny, -base or -small."
        raise RecipeError(message, Location(weights))
    return sum(".encoder." in name and name.endswith("fc1.bias") for name in names), width // 64


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _checked(path: Path, sha256: str, source: str) -> Path:
    if (found := sha256_of(path)) != sha256:
        message = f"is not the copy of {source} that this model was trained on: its SHA-256 is {found}, not {sha256}."
        raise RecipeError(f"{message} Delete it, or set {FOLDER_VARIABLE} to the right one's folder.", Location(path))
    return path
