"""Fit the weights of verification for one model's family, into data/models/verifiers. Needs the extra `train`.

    python -m local.fit_verifier en-us

The word network and the confusions are trained on training speech that `whisper-ctc` has not heard. The eleven weights
that turn its odds into probabilities are then tuned on the development splits, for the traffic in `MIX`.
"""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

from local.verification_trials import Trial, Trials, shares
from recipe.acoustic.load import load_model
from recipe.acoustic.model import Model
from recipe.acoustic.verifier import Verifier, Weights, load_verifier, save_verifier
from recipe.corpus.prepare import run_script, script_parser
from recipe.decoding.verification import heard_as, phone_inputs, setting, word_odds
from recipe.wordgraph import FILLER

_HIDDEN = 24, 16
_UNKNOWN_PHONES = 0.25  # the share of training without confusions, for models with other phones


def fit(train: Sequence[Trial], dev: Sequence[Trial], model: Model) -> Verifier:
    """The weights for spotting stay as they are."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    train, dev = ([trial for trial in trials if trial.found and trial.found.words] for trials in (train, dev))
    assert train[0].found
    phones = list(train[0].found.evidence.names)
    verifier = dataclasses.replace(load_verifier(model.verifier), phones=phones, confusions=_confusions(train))
    verifier = dataclasses.replace(verifier, **_network(verifier, train))  # type: ignore[arg-type]
    return dataclasses.replace(verifier, **_tuning(verifier, dev, model.rival_beam))  # type: ignore[arg-type]


def _confusions(trials: Sequence[Trial]) -> Weights:
    counts = np.zeros(0)
    for trial in trials:
        assert trial.found
        evidence = trial.found.evidence
        rows = [row for span, said in zip(evidence.spans, trial.said, strict=True) if said for row in range(*span)]
        counts = counts if counts.size else np.full((len(evidence.names), len(evidence.names) + 1), 0.3)
        np.add.at(counts, evidence.numbers[rows], heard_as(evidence)[rows])
    return (counts / counts.sum(1, keepdims=True)).astype(np.float32)


def _network(verifier: Verifier, trials: Sequence[Trial]) -> dict[str, Weights]:
    words, labels = [], []
    for trial in trials:
        assert trial.found
        rows = phone_inputs(verifier, trial.found.evidence)
        for (first, last), said in zip(trial.found.evidence.spans, trial.said, strict=True):
            if said is not None:
                words.append(torch.from_numpy(rows[first:last]))
                labels.append(float(said))
    inputs, targets = torch.nn.utils.rnn.pad_sequence(words, batch_first=True), torch.tensor(labels)
    lengths = torch.tensor([len(word) for word in words])
    mask = (torch.arange(inputs.shape[1]) < lengths[:, None])[..., None]
    layers = list(map(torch.nn.Linear, (inputs.shape[2], 2 * _HIDDEN[0], _HIDDEN[1]), (*_HIDDEN, 1)))
    optimizer, steps = torch.optim.AdamW(torch.nn.ModuleList(layers).parameters(), weight_decay=0.05), 3000
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(len(words), (192,))
        width = int(lengths[batch].max())
        batch_inputs = inputs[batch, :width]
        batch_inputs[torch.rand(len(batch)) < _UNKNOWN_PHONES, :, -3:] = 0
        hidden = layers[0](batch_inputs).relu() * mask[batch, :width]
        pooled = torch.cat([hidden.sum(1) / lengths[batch, None], hidden.amax(1)], 1)
        optimizer.zero_grad()
        binary_cross_entropy_with_logits(layers[2](layers[1](pooled).relu())[:, 0], targets[batch]).backward()
        optimizer.step()
        schedule.step()
    weights = [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers]
    return {"phone_layer": weights[0], "word_layer": weights[1], "output": weights[2][:, 0]}


def _tuning(verifier: Verifier, trials: Sequence[Trial], rival_beam: float) -> dict[str, Weights]:
    """Whether there was speech is fitted to its own labels too, so that the reason for a rejection is right."""
    found = [trial.found for trial in trials if trial.found]
    judged = [np.array(each.labels) != FILLER for each in found]
    owner = torch.repeat_interleave(torch.tensor([marks.sum() for marks in judged]))
    odds = np.concatenate(
        [word_odds(verifier, each.evidence)[marks] for each, marks in zip(found, judged, strict=True)]
    )
    inputs = torch.column_stack([torch.tensor(odds), torch.tensor(list(map(setting, judged)))[owner]]).float()
    speech = torch.tensor(np.array([each.evidence.speech for each in found])).float()
    unexplained = torch.tensor([each.evidence.unexplained for each in found])
    margins = torch.tensor([min(trial.margin, rival_beam) for trial in trials]).float()
    weight, is_right = torch.tensor(shares(trials)), torch.tensor([trial.is_right for trial in trials])
    is_speech = torch.tensor([float(not trial.group.startswith(("generated", "no speech"))) for trial in trials])
    starts = {"word": [1.0, 0, 0, 1], "speech": [1.0, 1, -3], "unexplained": [-5.0, 5], "rival": [1.0]}
    w = {name: torch.tensor(start, requires_grad=True) for name, start in starts.items()}
    optimizer = torch.optim.LBFGS(w.values(), max_iter=300, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimizer.zero_grad()
        heard = speech @ w["speech"][:2] + w["speech"][2]
        words = logsigmoid(inputs @ w["word"][:3] + w["word"][3])
        total = logsigmoid(heard).index_add(0, owner, words) + logsigmoid(
            w["unexplained"][0] * unexplained + w["unexplained"][1]
        )
        total = (total + logsigmoid(w["rival"][0] * margins) * (margins < rival_beam)).clamp(-9, -1e-4)
        value = -(weight * torch.where(is_right, total, (-total.expm1()).log())).sum()
        value = value + binary_cross_entropy_with_logits(heard, is_speech, weight, reduction="sum")
        value = value + 2e-5 * sum(((w[name] - torch.tensor(start)) ** 2).sum() for name, start in starts.items())
        value.backward()
        return value

    optimizer.step(loss)
    return {name: weights.detach().numpy() for name, weights in w.items()}


def _main(args: argparse.Namespace) -> dict[str, object]:
    train, trials = list(Trials(args.model, args.data, "train").phrases()), Trials(args.model, args.data, "dev", 2)
    dev = [*trials.commands(), *trials.sounds(), *trials.orders(), *trials.sentences(), *trials.keywords()]
    model = load_model(args.model)
    save_verifier(fit(train, dev, model), model.verifier)
    return {"training trials": len(train), "development trials": len(dev)}


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("model")
    parser.add_argument("--data", type=Path, default=Path("exp/data"))
    run_script(parser, _main)
