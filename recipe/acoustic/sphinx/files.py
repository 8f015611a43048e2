"""Reading CMU Sphinx's binary model files into arrays."""

from __future__ import annotations

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FILES = ("mdef", "means", "variances", "sendump", "transition_matrices")
POSITIONS = ("_I", "_B", "_E", "_S")  # in Sphinx's order
_TRIPHONE = np.dtype([("states", "<i4"), ("matrix", "<i4"), ("key", "i1", 4)])  # key: position, phone, left, right


def read_model(folder: Path) -> dict[str, NDArray[Any]]:
    phones, own_pdfs, pdfs = _read_triphones((folder / "mdef").read_bytes())
    codebooks = np.zeros(pdfs.max() + 1, np.int32)  # the states of a phone share its Gaussians
    for phone in range(len(phones)):
        codebooks[pdfs[:, phone]] = codebooks[own_pdfs[phone]] = phone
    means = _read_array(folder / "means", extra_fields=3)
    _, streams, size, _ = means.shape
    # A byte is -log(weight), to the base 1.0001 and shifted by ten bits.
    weights = np.frombuffer((folder / "sendump").read_bytes()[-streams * size * len(codebooks) :], np.uint8)
    counts = _read_array(folder / "transition_matrices")[..., 0]
    return {
        "phones": np.array(phones),
        "own_pdfs": own_pdfs,  # by phone and state, without context
        "pdfs": pdfs,  # by word position, phone, left phone, right phone and state
        "codebooks": codebooks,  # by pdf
        "means": means,  # by codebook, stream, Gaussian and dimension
        "variances": _read_array(folder / "variances", extra_fields=3),
        "weight_codes": weights.reshape(streams, size, -1).transpose(2, 0, 1).copy(),  # by pdf, stream and Gaussian
        "transitions": counts / counts.sum(-1, keepdims=True),  # by phone, state and next state
    }


def decode_weights(codes: NDArray[np.uint8]) -> NDArray[np.float32]:
    return np.exp(np.arange(256, dtype=np.float32) * (-1024 * math.log(1.0001))).take(codes)


def _read_array(path: Path, extra_fields: int = 0) -> NDArray[np.float32]:
    data = path.read_bytes()
    offset = data.index(b"endhdr\n") + 7
    fields = struct.unpack_from(f"<{5 + extra_fields}i", data, offset)  # byte order, three sizes, ..., the total
    return np.frombuffer(data, "<f4", fields[-1], offset + 4 * len(fields)).reshape(*fields[1:4], -1)


def _read_triphones(data: bytes) -> tuple[list[str], NDArray[np.int16], NDArray[np.int16]]:
    offset = 12 + struct.unpack_from("<i", data, 8)[0]
    count, triphone_count, states, _, _, _, sequence_count, _, nodes, silence = struct.unpack_from("<10i", data, offset)
    names = data[offset + 40 :].split(b"\0", count)[:count]
    offset += 40 + sum(len(name) + 1 for name in names)
    offset += -offset % 4 + 8 * nodes
    triphones = np.frombuffer(data, _TRIPHONE, triphone_count, offset)
    sequences = np.frombuffer(data, "<i2", sequence_count * states, offset + triphones.nbytes + 4).reshape(-1, states)

    seen = np.full((len(POSITIONS), count, count, count), -1)
    seen[tuple(triphones["key"][count:].T)] = triphones["states"][count:]
    own = triphones["states"][:count]
    return [name.decode().strip("+") for name in names], sequences[own], sequences[_back_off(seen, own, silence)]


def _back_off(seen: NDArray[np.int64], own: NDArray[np.int32], silence: int) -> NDArray[np.int64]:
    """An unseen triphone takes another word position, then silence beyond the word's edge, then no context."""
    table = seen.copy()
    for other in seen:
        table = np.where(table < 0, other, table)
    for position, mark in enumerate(POSITIONS):
        nearest = table[position]
        if mark in ("_B", "_S"):
            nearest = nearest[:, [silence]]
        if mark in ("_E", "_S"):
            nearest = nearest[:, :, [silence]]
        table[position] = np.where(table[position] < 0, nearest, table[position])
    return np.where(table < 0, own[:, None, None], table)
