"""Dividing work evenly."""

from __future__ import annotations

import heapq
from collections.abc import Mapping


def balance(weights: Mapping[str, float], count: int) -> list[list[str]]:
    """At most `count` shards, none empty, each in the order of `weights`. Heaviest first, each joins the lightest."""
    loads = [(0.0, 0, number) for number in range(min(max(count, 1), len(weights)))]  # weight, size, shard
    shard_of = {}
    for name in sorted(weights, key=lambda name: (-weights[name], name)):
        load, size, shard_of[name] = loads[0]
        heapq.heapreplace(loads, (load + weights[name], size + 1, shard_of[name]))
    shards: dict[int, list[str]] = {}
    for name in weights:
        shards.setdefault(shard_of[name], []).append(name)
    return list(shards.values())
