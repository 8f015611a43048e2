"""Train the network that takes noise out of the features of `en-us`, on clean speech and generated noise.

The shipped data/models/denoiser.npz comes from:

    python -m local.train_denoiser exp/data/speechocean762/train exp/data/an4/train_fit exp/data/an4/train_fit
"""

from __future__ import annotations

import argparse
import io
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from local.noisy_speech import Example, Mixer
from recipe.acoustic.model import Matrix
from recipe.acoustic.sphinx.denoiser import CONTEXT, OFFSETS, Levels, denoise, forward, product
from recipe.acoustic.sphinx.frontend import BANDS, RATE, log_mel
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.corpus.prepare import run_script
from recipe.overwrite import claim, write_output

Weights = dict[str, Matrix]

WIDTH = 128
BATCH, FRAMES = 24, 110  # stretches in a batch, and frames in a stretch
LEARNING_RATE = 2e-3
PAUSE_WEIGHT = 0.3  # of the gains' error where nobody speaks
DETECTION_WEIGHT = 1.0


def train(speech: Sequence[Matrix], epochs: int, seed: int) -> Weights:
    """Adam, with a rate that rises briefly and then falls to zero."""
    rng = np.random.default_rng(seed)
    mixer, weights = Mixer(speech, rng), _initial_weights(rng)
    means, squares = ({name: np.zeros_like(array) for name, array in weights.items()} for _ in range(2))
    step = 0
    for epoch in range(epochs):
        losses = []
        for done, batch in _batches(mixer, len(speech), rng):
            step += 1
            loss, gradients = _gradients(weights, batch)
            rate = LEARNING_RATE * min(step / 200, 1 - (epoch + done) / epochs) * (1 - 0.99**step) ** 0.5
            for name, gradient in gradients.items():
                means[name] += 0.1 * (gradient - means[name])
                squares[name] += 0.01 * (gradient**2 - squares[name])
                weights[name] -= rate * (means[name] / (np.sqrt(squares[name]) + 1e-8) + 0.01 * weights[name])
            losses.append(loss)
        logging.warning("epoch %d: loss %.4f", epoch + 1, np.mean(losses))
    return weights


def usual_spectrum(weights: Weights, speech: Sequence[Matrix]) -> Matrix:
    """The mean log energies of speech, from every tenth recording."""
    cleaned = (denoise(weights, bands, Levels.of(bands)) for bands in speech[::10])
    return np.concatenate([bands[odds > 0] for bands, odds in cleaned]).mean(0)


def _initial_weights(rng: np.random.Generator) -> Weights:
    weights = {"weight": rng.normal(0, 0.01, (WIDTH, BANDS + 1)), "bias": np.zeros(BANDS + 1)}
    for number, offsets in enumerate(OFFSETS):
        inputs = len(offsets) * (WIDTH if number else BANDS)
        weights[f"weight{number}"] = rng.normal(0, inputs**-0.5, (inputs, WIDTH))
        weights[f"summary{number}"] = rng.normal(0, 0.02, (3 * BANDS, WIDTH))
        weights[f"bias{number}"] = np.zeros(WIDTH)
    return {name: array.astype(np.float32) for name, array in weights.items()}


def _batches(mixer: Mixer, count: int, rng: np.random.Generator) -> Iterator[tuple[float, Example]]:
    """Each comes with the share of the epoch that is done. Most stretches without speech are left out."""
    parts = np.array_split(rng.permutation(count), -(-count // 300))
    for done, part in enumerate(parts):
        stretches = []
        for inputs, summary, targets in map(mixer.example, part):
            padded = np.pad(inputs, ((CONTEXT, CONTEXT), (0, 0)), mode="edge")
            last = len(targets) - FRAMES
            for start in rng.integers(-20, last + 20, len(targets) // FRAMES).clip(0, last) if last >= 0 else ():
                wanted = targets[start : start + FRAMES]
                if wanted[:, -1].any() or rng.random() < 0.35:
                    stretches.append((padded[start : start + FRAMES + 2 * CONTEXT], summary, wanted))
        order = rng.permutation(len(stretches))
        for first in range(0, len(order) - BATCH + 1, BATCH):
            heard, summaries, answers = zip(*(stretches[n] for n in order[first : first + BATCH]), strict=True)
            yield done / len(parts), Example(np.stack(heard, 1), np.stack(summaries), np.stack(answers, 1))


def _gradients(weights: Weights, batch: Example) -> tuple[float, Weights]:
    """Of the gains' squared error plus the cross-entropy of speech detection."""
    trace: list[Matrix] = []
    outputs = forward(weights, batch.inputs, batch.summary, trace)
    is_speech = batch.targets[..., -1:]
    importance = (PAUSE_WEIGHT + (1 - PAUSE_WEIGHT) * is_speech) / BANDS
    error = outputs - batch.targets
    loss = float((importance * error[..., :-1] ** 2).sum(-1).mean())
    error[..., :-1] *= 2 * importance
    error[..., -1:] = DETECTION_WEIGHT * (0.5 + 0.5 * np.tanh(outputs[..., -1:] / 2) - is_speech)
    error /= BATCH * FRAMES

    gradients = {"weight": _outer(trace.pop(), error), "bias": error.sum((0, 1))}
    above = product(error, weights["weight"].T)
    for number, offsets in reversed(list(enumerate(OFFSETS))):
        error, spliced = above * (trace.pop() > 0), trace.pop()
        by_stretch = error.sum(0)
        gradients[f"weight{number}"], gradients[f"bias{number}"] = _outer(spliced, error), by_stretch.sum(0)
        gradients[f"summary{number}"] = batch.summary.T @ by_stretch
        if number:
            reach, parts = offsets[-1], np.split(product(error, weights[f"weight{number}"].T), len(offsets), -1)
            above = np.pad(above, ((reach, reach), (0, 0), (0, 0)))
            for offset, part in zip(offsets, parts, strict=True):
                above[reach + offset : reach + offset + len(part)] += part
    return loss, gradients


def _outer(inputs: Matrix, errors: Matrix) -> Matrix:
    return inputs.reshape(-1, inputs.shape[-1]).T @ errors.reshape(-1, errors.shape[-1])


def _main(args: argparse.Namespace) -> dict[str, object]:
    claim([args.out], args.data, args.force)
    speech = [log_mel(read_audio(u.audio, RATE)) for folder in args.data for u in load_test_set(folder)]
    weights = train([bands for bands in speech if len(bands) > 60], args.epochs, args.seed)
    weights["spectrum"] = usual_spectrum(weights, speech)
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **{name: array.astype(np.float16) for name, array in weights.items()})
    write_output(args.out, stream.getvalue())
    return {"weights": args.out}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", nargs="+", type=Path, help="data directories; one that is named twice counts double")
    parser.add_argument("--out", type=Path, default=Path("data/models/denoiser.npz"))
    parser.add_argument("--force", action="store_true", help="replace an --out that this script did not write")
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    run_script(parser, _main)
