"""Kaldi's `tree`: questions about a phone's neighbours, which lead to a pdf."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from recipe.acoustic.kaldi.formats.stream import Stream, reading
from recipe.errors import Location, RecipeError


# A key is a position in the context, or -1 for the pdf-class.
class Split(NamedTuple):
    key: int
    members: frozenset[int]
    yes: Node
    no: Node


class Table(NamedTuple):
    key: int
    entries: dict[int, Node]


Node = Split | Table | int | None


@dataclass
class DecisionTree:
    width: int
    central: int
    root: Node
    path: Path

    def pdf(self, context: tuple[int, ...], pdf_class: int) -> int:
        event, node = (*context, pdf_class), self.root
        while not isinstance(node, int):
            if node is None:
                message = f"has no pdf for phone {context[self.central]}. Take tree and final.mdl from one run."
                raise RecipeError(message, Location(self.path))
            value = event[node.key]
            node = (
                node.entries.get(value) if isinstance(node, Table) else node.yes if value in node.members else node.no
            )
        return node


def read_tree(path: Path) -> DecisionTree:
    with reading(path) as stream:
        stream.expect("ContextDependency")
        width, central = stream.integer(), stream.integer()
        if not 0 <= central < width < 100:
            raise ValueError(f"its context has width {width} and centre {central}")
        if stream.expect("ToPdf", "ToLength") == "ToLength":  # in old files; unused
            _node(stream, width)
            stream.expect("ToPdf")
        root = _node(stream, width)
        stream.expect("EndContextDependency")
        return DecisionTree(width, central, root, path)


def _node(stream: Stream, width: int) -> Node:
    kind = stream.expect("CE", "SE", "TE", "NULL")
    if kind == "NULL":
        return None
    number = stream.integer()
    if kind == "CE":
        return number
    if not -1 <= number < width:
        raise ValueError(f"it asks about position {number} of {width}")
    if kind == "TE":
        size = stream.integer()
        stream.expect("(")
        table = Table(number, {value: _node(stream, width) for value in range(size)})
        stream.expect(")")
        return table
    members = frozenset(stream.integer_vector())
    stream.expect("{")
    split = Split(number, members, _node(stream, width), _node(stream, width))
    stream.expect("}")
    return split
