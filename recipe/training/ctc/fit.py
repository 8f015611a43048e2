"""Fitting a head to clips."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from recipe.acoustic.model import Matrix
from recipe.errors import RecipeError
from recipe.files import replacing
from recipe.training.ctc.examples import Example
from recipe.training.ctc.network import Head, Muon
from recipe.training.options import Ctc

log = logging.getLogger(__name__)

_BATCH, _FIRST_BATCH, _FEWEST_BATCHES = 4000, 1000, 50  # steps of the encoder; small corpora get smaller batches
_WARM_UP = 0.03
_WEIGHT_DECAY = 0.05
_SPEECH_WEIGHT = 0.3


def fit(
    examples: Sequence[Example],
    phones: int,
    settings: Ctc,
    seed: int,
    checkpoint: Path,
    title: str,
    threads: int = 1,
    start_from: Mapping[str, Matrix] | None = None,
    easy: Sequence[Example] = (),
) -> dict[str, Matrix]:
    """The weights that `run_head` reads. Each epoch is saved in `checkpoint`, and is not done again.

    An epoch has all `examples`, and a third of the `easy` ones.
    """
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    torch.set_num_threads(threads)
    if start_from:
        mean, deviation = start_from["mean"], start_from["deviation"]
    else:
        some = np.concatenate([example.clip.states[::4] for example in examples[:: len(examples) // 300 + 1]])
        mean, deviation = some.mean(0), some.std(0) + 1e-3
    torch.manual_seed(seed)
    head = Head(len(mean), settings.width, settings.blocks, phones).to(device)
    if start_from:
        head.load_state_dict({name: torch.from_numpy(start_from[name]) for name in head.state_dict()})
    matrices = [head.first.weight, *(block.get_parameter("weight") for block in head.blocks)]
    others = [each for each in head.parameters() if all(each is not matrix for matrix in matrices)]
    optimizers = Muon(matrices, 0, _WEIGHT_DECAY), torch.optim.AdamW(others, 0)
    parts: list[Head | torch.optim.Optimizer] = [head, *optimizers]
    done = 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint, map_location=device)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for epoch in range(done, settings.epochs):
        random, start, losses = np.random.default_rng([seed, epoch]), time.monotonic(), []
        chosen = [*examples, *easy[epoch % 3 :: 3]]
        batches = list(_batches(chosen, _BATCH if start_from else _FIRST_BATCH, not (start_from or epoch), random))
        for number, batch in enumerate(batches):
            progress = (epoch + (number + 0.5) / len(batches)) / settings.epochs
            inputs = _inputs(batch, mean, deviation, settings.dropout, random)
            loss = _loss(head(inputs.to(device)), batch)
            head.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(head.parameters(), 1.0)
            for optimizer in optimizers:
                optimizer.param_groups[0]["lr"] = settings.learning_rate * min(progress / _WARM_UP, 1 - progress)
                optimizer.step()
            losses.append(loss.item())
        if not np.isfinite(mean_loss := float(np.mean(losses))):
            raise RecipeError("the head's training diverged. Lower 'learning_rate'.")
        with replacing(checkpoint) as draft:
            torch.save((epoch + 1, [part.state_dict() for part in parts]), draft)
        seconds = time.monotonic() - start
        log.info("  %s: epoch %d of %d, loss %.4f, %.0f s", title, epoch + 1, settings.epochs, mean_loss, seconds)
    weights = {name: tensor.cpu().numpy() for name, tensor in head.state_dict().items()}
    return weights | {"mean": mean, "deviation": deviation}


def _batches(
    examples: Sequence[Example], size: int, short_first: bool, random: np.random.Generator
) -> Iterator[list[Example]]:
    """A new head finds where the phones lie much sooner in short clips."""
    lengths = np.array([len(example.is_known) for example in examples])
    count = len(lengths)
    order = np.argsort(lengths * random.uniform(1, 3, count)) if short_first else random.permutation(count)
    ends = np.cumsum(lengths[order])
    size = min(size, ends[-1] // _FEWEST_BATCHES + 1)
    for batch in np.split(order, np.flatnonzero(np.diff(ends // size)) + 1):
        yield [examples[at] for at in batch]


def _inputs(
    batch: Sequence[Example], mean: Matrix, deviation: Matrix, dropout: float, random: np.random.Generator
) -> torch.Tensor:
    """The clips end to end, standardised, each with some of its channels dropped."""
    inputs = np.concatenate([example.clip.codes for example in batch], dtype=np.float32)
    start = 0
    for clip, *_ in batch:
        gains = (random.random(len(mean)) >= dropout) / deviation / (1 - dropout)
        rows = inputs[start : (start := start + len(clip.times))]
        rows *= (clip.unit * gains).astype(np.float32)
        rows += ((clip.mean - mean) * gains).astype(np.float32)
    return torch.from_numpy(inputs)


def _loss(outputs: torch.Tensor, batch: Sequence[Example]) -> torch.Tensor:
    """CTC's on the steps whose phones are known, and that of telling speech from pauses; both for one step."""
    outputs = outputs.cpu()  # CTC's gradient on a GPU differs from run to run
    starts = np.cumsum([0, *(len(example.is_known) for example in batch)])
    known = [np.flatnonzero(example.is_known) + start for example, start in zip(batch, starts, strict=False)]
    rows = torch.nn.utils.rnn.pad_sequence(list(map(torch.from_numpy, known)))
    labels = torch.tensor([label for example in batch for label in example.labels], dtype=torch.long)
    steps, counts = torch.tensor([(len(at), len(example.labels)) for at, example in zip(known, batch, strict=True)]).T
    posteriors = functional.embedding(rows, outputs[:, :-1].log_softmax(1))
    loss = functional.ctc_loss(posteriors, labels, steps, counts, reduction="sum", zero_infinity=True) / len(outputs)
    if speech := [example.is_speech for example in batch if example.is_speech is not None]:
        targets = torch.from_numpy(np.concatenate(speech, dtype=np.float32))
        loss = loss + _SPEECH_WEIGHT * functional.binary_cross_entropy_with_logits(outputs[:, -1], targets)
    return loss
