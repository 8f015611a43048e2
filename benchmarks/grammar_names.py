"""How long a list of names takes from the grammar's file to HCLG, and how that grows with the list.

    python benchmarks/grammar_names.py [--sizes 10000 100000] [--model en-us]

Each name is a pair of words from the model's dictionary, with a tag. Times are CPU seconds, in a new process each.
"""

import argparse
import random
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

from recipe.acoustic.load import load_model
from recipe.grammar.load import load_grammar
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer


def write_grammar(path: Path, size: int, model_name: str) -> None:
    rng = random.Random(0)
    words = sorted(word for word in load_model(model_name).lexicon if word.isalpha() and 4 <= len(word) <= 9)
    given, family = rng.sample(words, min(2000, len(words))), rng.sample(words, min(size // 2, len(words)))
    pairs = (divmod(number, len(family)) for number in rng.sample(range(len(given) * len(family)), size))
    items = "\n".join(f"<item>{given[a]} {family[b]}<tag>{n}</tag></item>" for n, (a, b) in enumerate(pairs))
    path.write_text(
        '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" root="call">'
        f'<rule id="call">call <ruleref uri="#name"/></rule><rule id="name"><one-of>{items}</one-of></rule></grammar>'
    )


def measure(path: Path, model_name: str) -> tuple[list[float], int, int]:
    model = load_model(model_name)
    builder = GraphBuilder(model, GraphOptions())
    marks = [time.process_time()]
    grammar = load_grammar(path)
    marks.append(time.process_time())
    graph = grammar.graph()
    marks.append(time.process_time())
    graph = Pronouncer(model.lexicon, model.phones).pronounce(graph)
    marks.append(time.process_time())
    hclg = builder.build(graph, builder.lang(graph))
    marks.append(time.process_time())
    seconds = [after - before for before, after in pairwise(marks)]
    return seconds, len(hclg.finals), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--model", default="en-us")
    args = parser.parse_args()
    print(
        "".join(f"{name:>10}" for name in ("names", "read", "G", "lexicon", "HCLG", "total", "ratio", "states", "MB"))
    )
    first = None
    for size in args.sizes:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            path = Path(folder, "names.grxml")
            pool.submit(write_grammar, path, size, args.model).result()
            seconds, states, megabytes = pool.submit(measure, path, args.model).result()
        first = first or sum(seconds)
        times = "".join(f"{value:10.2f}" for value in (*seconds, sum(seconds), sum(seconds) / first))
        print(f"{size:10}{times}{states:10}{megabytes:10}", flush=True)


if __name__ == "__main__":
    main()
