"""Algorithms on directed graphs. None recurses, since a grammar decides how deep its graph is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T")
Rows = dict[int, dict[int, float]]  # source -> target -> weight

_MAX_FILL = 3_000_000


class TooDense(Exception):
    """Eliminating the cycles of a graph would take too long."""


def reachable(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    order = list(dict.fromkeys(starts))
    seen = set(order)
    for node in order:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                order.append(other)
    return order


def post_order(starts: Iterable[int], successors: Callable[[int], Iterable[int]]) -> Iterator[int]:
    """Every node after all its successors, except those that close a cycle."""
    seen = set()
    stack = [(-1, iter(starts))]
    while stack:
        for other in stack[-1][1]:
            if other not in seen:
                seen.add(other)
                stack.append((other, iter(successors(other))))
                break
        else:
            node = stack.pop()[0]
            if stack:
                yield node


def components(starts: Iterable[int], successors: Callable[[int], Iterable[int]]) -> Iterator[list[int]]:
    """Strongly connected components, each before those that it leads to (Kosaraju)."""
    order = list(post_order(starts, successors))
    predecessors = defaultdict(list)
    for node in order:
        for other in successors(node):
            predecessors[other].append(node)
    placed: set[int] = set()
    for node in reversed(order):
        if node not in placed:
            group = reachable([node], lambda each: [other for other in predecessors[each] if other not in placed])
            placed.update(group)
            yield group


def eliminate(rows: Rows) -> list[int]:
    """Gaussian elimination, in place: keep the total weight of all paths to each node without a row, but no cycle.

    Returns the nodes in an order in which each row leads only to later ones.
    """
    predecessors: dict[int, dict[int, None]] = {node: {} for node in rows}
    for node, row in rows.items():
        for other in row.keys() & rows.keys():
            predecessors[other][node] = None
    order = sorted(rows, key=lambda node: len(rows[node]) * len(predecessors[node]))
    work, done = 0, set()
    for node in order:
        row = rows[node]
        done.add(node)
        if loop := row.pop(node, 0.0):
            if loop >= 1:
                raise ArithmeticError("the weights of a cycle do not converge")
            rows[node] = row = {other: weight / (1 - loop) for other, weight in row.items()}
        for source in predecessors[node].keys() - done:
            if (work := work + len(row)) > _MAX_FILL:
                raise TooDense
            through = rows[source].pop(node)
            for other, weight in row.items():
                rows[source][other] = rows[source].get(other, 0.0) + through * weight
                if other in predecessors:
                    predecessors[other][source] = None
    return order


def solve(rows: Rows, known: Mapping[int, float]) -> dict[int, float]:
    """Solve x[i] = Σ rows[i][j] x[j]. For a node without a row, x is as `known`, or zero. Uses up `rows`."""
    values = dict(known)
    for node in reversed(eliminate(rows)):
        values[node] = sum(weight * values.get(other, 0.0) for other, weight in rows[node].items())
    return values
