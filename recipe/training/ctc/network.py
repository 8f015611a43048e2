"""The head in PyTorch, and its optimiser. `acoustic/ctc/head.py` has the same network in NumPy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


class Head(nn.Module):
    """It sees only a few steps, so that it reports sounds and cannot learn words."""

    def __init__(self, inputs: int, width: int, blocks: int, phones: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.blocks = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(blocks))
        self.last = nn.Linear(width, phones + 2)  # the blank, the phones, and speech
        self.last.bias.data[0] = 4.0  # most steps are blank

    def forward(self, states: Tensor) -> Tensor:
        hidden = self.first(states)
        for block in self.blocks:
            padded = functional.pad(_activated(hidden), (0, 0, 1, 1))
            hidden = hidden + block(torch.cat([padded[:-2], padded[1:-1], padded[2:]], 1))
        return self.last(_activated(hidden))


def _activated(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[-1:]).relu()


class Muon(torch.optim.Optimizer):
    """Momentum whose steps are made orthogonal (Jordan et al. 2024). PyTorch's works in bfloat16, slow on most CPUs."""

    def __init__(self, matrices: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                update = matrix.grad + 0.9 * momentum.mul_(0.9).add_(matrix.grad)
                update /= update.norm() + 1e-7
                for _ in range(4):  # Newton and Schulz's iteration
                    square = update @ update.T
                    factor = square.addmm(square, square, beta=-4.775, alpha=2.0315)
                    update = update.addmm(factor, update, beta=3.4445)
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(update, alpha=group["lr"] * 0.2 * max(matrix.shape) ** 0.5)  # as large as Adam's steps
