"""Grammars that are written as automata: Sphinx FSG and AT&T text. Each state becomes a hidden rule."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar.digraph import TooDense, solve
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import NULL, Choice, Document, Node, Ref, Rule, Series, Token
from recipe.wordgraph import EPSILON, is_disambiguation

_UNSPOKEN = (EPSILON, "<epsilon>", "<s>", "</s>", "<sil>")
_FSG_KEYWORDS = {"NUM_STATES": "N", "START_STATE": "S", "FINAL_STATE": "F", "TRANSITION": "T"}


class Transition(NamedTuple):
    target: int | None  # None: the sentence ends
    word: str | None
    probability: float | None  # None: an equal share of what the others leave
    location: Location


States = dict[int, list[Transition]]


def parse_fsg(path: Path, text: str, sources: Sources) -> Document:
    document = Document(path, "fsg", sources.strict)
    states: States = defaultdict(list)
    count, starts, finals, where = None, [], {}, Location(path, 1)
    for where, (keyword, *fields) in _lines(path, text):
        kind = _FSG_KEYWORDS.get(keyword, keyword)
        if keyword == "FSG_END":
            break
        if keyword == "FSG_BEGIN" or keyword.startswith("#"):
            continue
        if kind not in _FSG_KEYWORDS.values():
            raise RecipeError(f"'{keyword}' is not an FSG keyword.{did_you_mean(keyword, _FSG_KEYWORDS)}", where)
        fields = fields[: fields.index("#")] if "#" in fields[:-1] else fields  # at the end of a line it is a word
        if not (2 <= len(fields) <= 4 if kind == "T" else len(fields) == 1):
            form = "from, to, a probability and a word or none" if kind == "T" else "one number"
            raise RecipeError(f"{keyword} must be followed by {form}.", where)
        if kind == "N":
            count = _state(fields[0], None, where)
        elif kind == "S":
            starts.append(Transition(_state(fields[0], count, where), None, 1.0, where))
        elif kind == "F":
            finals[_state(fields[0], count, where)] = where
        else:
            states[_state(fields[0], count, where)].append(_fsg_transition(fields[1:], count, where))
    else:
        raise RecipeError("FSG_END is missing. Is the file cut short?", where)
    if not starts or not finals:
        raise RecipeError(f"{'FINAL' if starts else 'START'}_STATE is missing. Add it.", where)
    for state, location in finals.items():
        states[state].append(Transition(None, None, None, location))
    return _as_rules(document, starts, {state: _shared_out(leaving) for state, leaving in states.items()})


def _fsg_transition(fields: list[str], count: int | None, where: Location) -> Transition:
    target, *rest = fields
    probability = None
    if len(rest) == 2 or (rest and rest[0][0] in "0123456789.-"):
        probability = _number(rest.pop(0), where)
        if not 0 <= probability < 1e300:
            raise RecipeError(f"the probability {probability} is out of range. Write one from 0 to 1.", where)
    return Transition(_state(target, count, where), rest[0] if rest else None, probability, where)


def _shared_out(leaving: list[Transition]) -> list[Transition]:
    """Give those without a probability what is left or, if nothing is, as much as the others have together."""
    given = [each.probability for each in leaving if each.probability is not None]
    share = (1 - sum(given) if sum(given) < 0.999 else sum(given)) / max(len(leaving) - len(given), 1)
    return [each._replace(probability=share) if each.probability is None else each for each in leaving]


def parse_att(path: Path, text: str, sources: Sources) -> Document:
    """Read an acceptor, or the input side of a transducer."""
    lines = list(_lines(path, text))
    arcs = [fields for _, fields in lines if len(fields) > 2]
    numbered = all(fields[2].isdecimal() for fields in arcs)
    symbols = _symbols(path, sources) if numbered else {}
    # Four fields are a transducer's arc without a cost, or an acceptor's with one.
    transducer = any(len(fields) == 5 or (len(fields) == 4 and not _is_number(fields[3])) for fields in arcs)
    transducer |= numbered and all(fields[2:3] == fields[3:] for fields in arcs)
    width = 4 if transducer else 3
    states: States = defaultdict(list)
    for where, fields in lines:
        is_arc = len(fields) > 2
        costs = fields[width if is_arc else 1 :]
        if len(costs) > 1 or 2 < len(fields) < width:
            raise RecipeError("expected 'from to input output [cost]' or 'state [cost]'. Mend the line.", where)
        if (cost := _number(costs[0], where) if costs else 0.0) < -600:
            raise RecipeError(f"the cost {cost} is out of range. Write -ln(probability).", where)
        word = fields[2] if is_arc else None
        if word and numbered:
            if word != "0" and word not in symbols:
                raise RecipeError(f"label {word} has no name. Put its symbol table beside it, as words.txt.", where)
            word = symbols.get(word)
        target = _state(fields[1], None, where) if is_arc else None
        states[_state(fields[0], None, where)].append(Transition(target, word, math.exp(-cost), where))
    start = next(iter(states))
    starts = [Transition(start, None, 1.0, lines[0][0])]
    return _as_rules(Document(path, "att", sources.strict), starts, _pushed(states, start))


def _symbols(path: Path, sources: Sources) -> dict[str, str]:
    """Number -> word, from the table beside a file whose labels are numbers."""
    for table in (path.with_suffix(".syms"), path.with_name("words.txt")):
        if table != path and sources.allows(table) and os.path.isfile(table):
            rows = (line.split() for line in sources.text(table).split("\n"))
            return {row[1]: row[0] for row in rows if len(row) == 2}
    return {}


def _pushed(states: States, start: int) -> States:
    """If the sentences sum to one but the states do not, move the weights so that scaling each state keeps them."""
    if all(abs(sum(each.probability or 0 for each in leaving) - 1) < 1e-4 for leaving in states.values()):
        return states
    rows: dict[int, dict[int, float]] = {state: defaultdict(float) for state in states}
    for state, leaving in states.items():
        for each in leaving:
            rows[state][-1 if each.target is None else each.target] += each.probability or 0
    try:
        mass = solve(rows, {-1: 1.0})
    except (TooDense, ArithmeticError):
        return states
    if not abs(mass[start] - 1) < 1e-3 or not all(map(math.isfinite, mass.values())):
        return states
    return {
        state: [
            each
            if each.target is None
            else each._replace(probability=(each.probability or 0) * mass.get(each.target, 0))
            for each in leaving
        ]
        for state, leaving in states.items()
    }


def _as_rules(document: Document, starts: list[Transition], states: States) -> Document:
    def choice(leaving: list[Transition]) -> Node:
        items: list[Node] = []
        possible = [each for each in leaving if each.probability and (each.target is None or each.target in states)]
        for target, word, _, where in possible:
            item: Node = NULL if target is None else Ref(f"state{target}", where)
            if word and word not in _UNSPOKEN and not is_disambiguation(word):
                item = Series((Token(word, where), item))
            items.append(item)
        return Choice(tuple(items), tuple(each.probability or 0 for each in possible))

    document.root = Ref("main", starts[0].location)
    document.add(Rule("main", choice(starts), starts[0].location, document, public=True))
    for state, leaving in states.items():
        document.add(Rule(f"state{state}", choice(leaving), leaving[0].location, document, hidden=True))
    return document


def _lines(path: Path, text: str) -> Iterator[tuple[Location, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if fields := line.split():
            yield Location(path, number), fields


def _state(text: str, count: int | None, where: Location) -> int:
    if not text.isdecimal() or len(text) > 18:
        raise RecipeError(f"expected the number of a state, but found '{text}'.", where)
    if count is not None and int(text) >= count:
        raise RecipeError(f"state {text} is out of range: NUM_STATES is {count}, and states count from 0.", where)
    return int(text)


def _is_number(text: str) -> bool:
    try:
        return not math.isnan(float(text))
    except ValueError:
        return False


def _number(text: str, where: Location) -> float:
    if not _is_number(text):
        raise RecipeError(f"expected a number, but found '{text}'.", where)
    return float(text)
