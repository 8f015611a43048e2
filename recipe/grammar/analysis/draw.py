"""A picture of a graph, by Graphviz."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

import graphviz

from recipe.errors import RecipeError
from recipe.wordgraph import Arc

MAX_EDGES = 1500  # Graphviz takes minutes for more, and nobody can read them
_LABELS = 12  # on one edge


def dot_source(arcs: Iterable[Arc], finals: Mapping[int, float], start: int, title: str) -> str:
    """Parallel arcs share one edge. Weights are costs, as `fstdraw` shows them."""
    edges = defaultdict(list)
    for source, target, label, cost in arcs:
        edges[source, target].append(_weighted(label, cost))
        if len(edges) > MAX_EDGES:
            raise RecipeError(f"{title} has over {MAX_EDGES:,} edges, too many to draw. Choose a part with --rule.")
    picture = graphviz.Digraph(
        graph_attr={"rankdir": "LR", "label": graphviz.escape(title)}, node_attr={"shape": "circle"}
    )
    picture.node(str(start), style="bold")
    for state, cost in finals.items():
        picture.node(str(state), _weighted(str(state), cost), shape="doublecircle")
    for (source, target), labels in edges.items():
        shown = labels if len(labels) <= _LABELS else [*labels[: _LABELS - 1], f"and {len(labels) - _LABELS + 1} more"]
        picture.edge(str(source), str(target), graphviz.nohtml(r"\n".join(map(graphviz.escape, shown))))
    return picture.source


def svg(source: str) -> str:
    try:
        return graphviz.pipe_string("dot", "svg", source, encoding="utf-8", quiet=True)
    except graphviz.ExecutableNotFound:
        raise RecipeError(
            "an SVG needs Graphviz's program `dot`. Install it (apt install graphviz), or ask for a .dot file."
        ) from None
    except graphviz.CalledProcessError as error:
        raise RecipeError(f"Graphviz failed: {error.stderr.strip()}. Ask for a .dot file instead.") from None


def _weighted(label: str, cost: float) -> str:
    return f"{label}/{cost:.3g}" if abs(cost) > 1e-6 else label
