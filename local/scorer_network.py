"""Training the networks of `recipe.reading.scorer.Scorer`, all members side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, dropout

from recipe.reading.scorer import Floats, Inputs

MEMBERS, WIDTH = 3, 32
STEPS, BATCH = 900, 32  # decodes in a batch
LEARNING_RATE, DECAY, DROPOUT = 6e-3, 0.1, 0.1
NAMELESS = 0.15  # the share of words whose phones' names are hidden, as those of another phone set would be
MADE_UP_SCORES, MADE_UP_WORDS, WORDS = 0.3, 1.0, 0.15  # weights in the loss


class Examples(NamedTuple):
    given: Inputs
    scores: Floats  # of each phone; NaN if unknown
    right: Floats  # of each word: 1, 0, or NaN for one that is neither good nor wrong
    is_made_up: bool  # whether the ratings come from a changed text, and not from people


def train(examples: Sequence[Examples], leniency: float = 0.0, seed: int = 0) -> dict[str, Floats]:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    features = np.concatenate([one.given.features for one in examples])
    names = examples[0].given.identities.shape[1]
    mean = torch.tensor(np.r_[features.mean(0), np.zeros(names)], dtype=torch.float32)
    spread = torch.tensor(np.r_[features.std(0) + 0.2, np.ones(names)], dtype=torch.float32)
    shapes = {"phone": (len(mean), WIDTH), "word": (2 * WIDTH, WIDTH), "both": (2 * WIDTH, WIDTH // 2)}
    shapes |= {"score": (WIDTH // 2, 1), "right": (WIDTH, 1)}
    layers = {
        name: (torch.randn(MEMBERS, n + 1, m) / (2 * n) ** 0.5).requires_grad_() for name, (n, m) in shapes.items()
    }
    optimizer = torch.optim.AdamW(layers.values(), LEARNING_RATE, weight_decay=DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, LEARNING_RATE, STEPS, pct_start=0.1)
    random = np.random.default_rng(seed)
    for _ in range(STEPS):
        optimizer.zero_grad()
        _loss(layers, [examples[at] for at in random.integers(len(examples), size=BATCH)], mean, spread).backward()
        optimizer.step()
        schedule.step()
    with torch.no_grad():  # the scaling of the inputs goes into the first layer
        layers["phone"][:, :-1] /= spread[:, None]
        layers["phone"][:, -1] -= mean @ layers["phone"][:, :-1]
        layers["right"][:, -1] += leniency
    return {name: layer.detach().numpy() for name, layer in layers.items()}


def _loss(
    layers: dict[str, torch.Tensor], batch: Sequence[Examples], mean: torch.Tensor, spread: torch.Tensor
) -> torch.Tensor:
    def through(name: str, values: torch.Tensor) -> torch.Tensor:
        return values @ layers[name][:, :-1] + layers[name][:, -1:]

    columns = zip(
        *((*one.given, one.scores, one.right, np.full(len(one.right), one.is_made_up)) for one in batch), strict=True
    )
    features, identities, sizes, scores, right, is_made_up = (
        torch.from_numpy(np.concatenate(part)) for part in columns
    )
    owners = torch.arange(len(sizes)).repeat_interleave(sizes)
    named = identities * (torch.rand(len(sizes), 1) > NAMELESS)[owners]
    phones = dropout(through("phone", (torch.cat([features, named], 1) - mean) / spread).relu(), DROPOUT)
    # Every word is padded to the longest with its last phone, which leaves the maximum as it is.
    rows = (sizes.cumsum(0) - sizes)[:, None] + torch.arange(int(sizes.max())).minimum(sizes[:, None] - 1)
    means = torch.zeros(MEMBERS, len(sizes), WIDTH).index_add(1, owners, phones) / sizes[:, None]
    most = phones.gather(1, rows[:, :1] + (phones.detach()[:, rows].argmax(2)))
    words = through("word", torch.cat([means, most], 2)).relu()
    ours = through("score", through("both", torch.cat([phones, words.index_select(1, owners)], 2)).relu())[
        ..., 0
    ].sigmoid()
    odds = through("right", words)[..., 0]
    misses = (
        (ours - scores.float().nan_to_num()) ** 2
        * scores.isfinite()
        * torch.where(is_made_up, MADE_UP_SCORES, 1)[owners]
    )
    weights = right.isfinite() * torch.where(is_made_up, MADE_UP_WORDS, 1)
    doubts = binary_cross_entropy_with_logits(odds, right.float().nan_to_num().expand_as(odds), weights)
    return misses.mean() + WORDS * doubts
