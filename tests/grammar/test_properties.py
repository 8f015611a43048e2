"""Random grammars against an oracle that shares nothing with the package: it sums derivations by fixed point."""

import math
import random
from collections import defaultdict
from itertools import product

import pytest

from recipe.errors import RecipeError
from recipe.grammar.compile.recursion import SelfEmbeddingError
from recipe.grammar.formats.convert import convert
from recipe.grammar.load import load_grammar

WORDS, LONGEST = "ab", 4
SENTENCES = ["".join(words) for length in range(LONGEST + 1) for words in product(WORDS, repeat=length)]


def random_node(rng, depth, names):
    kinds = ["word"] * 4 + ["ref"] * 2 + ["series", "choice", "choice", "repeat"] * depth
    match rng.choice(["null", "void"] if rng.random() < 0.08 else kinds):
        case "word":
            return "word", rng.choice(WORDS)
        case "ref":
            return "ref", rng.choice(names)
        case "series":
            return "series", [random_node(rng, depth - 1, names) for _ in range(2)]
        case "choice":
            return "choice", [(rng.randint(1, 4), random_node(rng, depth - 1, names)) for _ in range(rng.randint(2, 3))]
        case "repeat":
            low = rng.randint(0, 2)
            return "repeat", (random_node(rng, depth - 1, names), low, rng.choice([low + 1, low + 2, None]), 0.3)
        case special:
            return special, None


def as_abnf(node):
    match node:
        case "word", word:
            return word
        case "ref", name:
            return f"${name}"
        case "series", items:
            return f"({' '.join(map(as_abnf, items))})"
        case "choice", items:
            return f"({' | '.join(f'/{weight}/ {as_abnf(item)}' for weight, item in items)})"
        case "repeat", (item, low, high, chance):
            return f"({as_abnf(item)})<{low}-{high or ''} /{chance}/>"
    return f"${node[0].upper()}"


def can_end(node, live):
    match node:
        case "ref", name:
            return name in live
        case "series", items:
            return all(can_end(item, live) for item in items)
        case "choice", items:
            return any(can_end(item, live) for _, item in items)
        case "repeat", (item, low, _, _):
            return low == 0 or can_end(item, live)
    return node[0] != "void"


def joined(left, right):
    both = defaultdict(float)
    for (first, p), (second, q) in product(left.items(), right.items()):
        if len(first + second) <= LONGEST:
            both[first + second] += p * q
    return both


def mixed(parts):
    total = defaultdict(float)
    for weight, part in parts:
        for sentence, p in part.items():
            total[sentence] += weight * p
    return total


def sentences_of(node, known, live):
    """Sentence -> probability. What cannot end leaves its share to its siblings."""
    match node:
        case _ if not can_end(node, live):
            return {}
        case "word", word:
            return {word: 1.0}
        case "ref", name:
            return known[name]
        case "series", items:
            return joined(*(sentences_of(item, known, live) for item in items))
        case "choice", items:
            total = sum(weight for weight, item in items if can_end(item, live))
            return mixed((weight / total, sentences_of(item, known, live)) for weight, item in items)
        case "repeat", (item, low, high, chance) if can_end(item, live):
            once, power, parts = sentences_of(item, known, live), {"": 1.0}, []
            for count in range((high or 18) + 1):
                if count >= low:
                    parts.append((chance ** (count - low) * (1 if count == high else 1 - chance), power))
                power = joined(power, once)
            return mixed(parts)
    return {"": 1.0}


def oracle(rules):
    """The probabilities of the short sentences, and whether they have converged."""
    live = set()
    for _ in rules:
        live = {name for name, body in rules.items() if can_end(body, live)}
    known = {name: {} for name in rules}
    for _ in range(60):
        before, known = known, {name: sentences_of(body, known, live) for name, body in rules.items()}
        if all(p - before[name].get(s, 0) < 1e-7 * p for name in rules for s, p in known[name].items()):
            return known["s"], True
    return known["s"], False


def assert_well_formed(graph):
    mass = defaultdict(float, {state: math.exp(-cost) for state, cost in graph.finals.items()})
    for arc in graph.arcs:
        mass[arc.source] += math.exp(-arc.cost)
    assert all(mass[state] == pytest.approx(1) for state in {0, *(arc.target for arc in graph.arcs)})
    assert len({(arc.source, arc.label) for arc in graph.arcs}) == len(graph.arcs)


@pytest.mark.parametrize("seed", range(150))
def test_g_and_the_matcher_agree_with_the_oracle(abnf, write, seed):
    rng = random.Random(seed)
    names = ["s", "t", "u"]
    rules = {name: random_node(rng, 2, names[rng.choice([0, 1, 2]) :]) for name in names}
    text = "".join(f"${name} = {as_abnf(body)};\n" for name, body in rules.items())
    grammar = abnf(text)
    expected, converged = oracle(rules)
    assert {sentence for sentence in SENTENCES if grammar.match(" ".join(sentence))} == set(expected), text

    def language(each):
        assert_well_formed(each.graph())
        return {sentence: p for sentence in SENTENCES if (p := each.probability(" ".join(sentence)))}

    try:
        found = language(grammar)
    except SelfEmbeddingError:
        assert set(language(abnf(text, approximate=True))) >= set(expected), text
        assert set(language(abnf(text, depth=1))) <= set(expected), text
        return
    except RecipeError as error:
        assert "accepts no sentence" in str(error) and not expected, text
        return
    assert set(found) == set(expected), text
    assert not converged or found == pytest.approx(dict(expected), rel=1e-4), text
    target = ("xml", "abnf", "jsgf", "fsg", "att")[seed % 5]
    assert language(load_grammar(write("copy", convert(grammar, target)))) == pytest.approx(found, rel=1e-6), text
