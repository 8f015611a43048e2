"""Rhasspy's sentences.ini, with the lists in the folder `slots` beside it.

Each intent is a public rule whose meaning is {"intent": name, slot: value, ...}. It is given by SISR tags, so that it
survives conversion. Any other rule has the value {words, slots}, or just its text if it holds words alone.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import (
    MAX_REPEAT,
    SPECIAL_NAMES,
    Choice,
    Document,
    Node,
    Ref,
    Repeat,
    Rule,
    Series,
    Tag,
    Token,
    children,
    series,
    walk,
)

Line = tuple[str, Location]

_SCRIPT = """
var converters = {int: v => parseInt(v, 10), float: parseFloat, bool: v => !/^(0|false|)$/i.test(v),
  lower: v => String(v).toLowerCase(), upper: v => String(v).toUpperCase()};
function add(to, part, how) {
  var words = how.words || part.words || part.split(" ").filter(Boolean);
  for (var name of how.convert || []) words = words.map(converters[name]);
  Object.assign(to.slots, part.slots);
  if (how.slot) to.slots[how.slot] = words.length == 1 ? words[0] : words.join(" ");
  to.words.push(...words);
}"""
_CONVERTERS = ("int", "float", "bool", "lower", "upper")
_BUILT_IN = {
    "rhasspy/days": "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    "rhasspy/months": "January February March April May June July August September October November December",
}
_DEEPEST = 50
_WORD = r"[^\s()\[\]{}<>|:!=]"
_ATOM = re.compile(rf"\s*(?:([(\[])|<([^<>]+)>|\$({_WORD}+)|({_WORD}+|(?=:)))")
_CHANGE = re.compile(rf"(?::(?:\(([^()]*)\)|((?:{_WORD}|:)*)))?((?:!{_WORD}+)*)!?")
_SLOT = re.compile(r"\s*\{\s*([^{}:!\s]+)\s*(?::([^{}!]*))?((?:![^{}!\s]+)*)\s*\}")
_RANGE = re.compile(r"(-?\d{1,9})\.\.(-?\d{1,9})(?:,(\d{1,9}))?")


def parse_rhasspy(path: Path, text: str, sources: Sources) -> Document:
    document = Document(path, "rhasspy", sources.strict, tag_format="semantics/1.0")
    document.tags.append(Tag(_SCRIPT, Location(path, 1)))
    sentences: dict[str, list[Line]] = {}
    rules: dict[tuple[str, str], Line] = {}
    intent = ""
    for line, where in _lines(document, text):
        if header := re.fullmatch(r"\[([^\[\]]+)\]", line):
            intent = header[1].strip()
        elif rule := re.fullmatch(r"([^\s=]+)\s*=(.*)", line):
            if first := rules.get((intent, rule[1])):
                raise RecipeError(f"rule '{rule[1]}' is already defined at {first[1]}. Rename one.", where)
            rules[intent, rule[1]] = rule[2], where
        else:
            sentences.setdefault(intent, []).append((line, where))
    if not sentences:
        message = "has sections, but no sentence. In Rhasspy's sentences.ini each [Intent] is followed by its own."
        raise RecipeError(message, Location(path, 1))
    builder = _Builder(document, sources, rules)
    for intent, lines in sentences.items():
        builder.intent(intent, lines)
    builder.finish()
    return document


def _lines(document: Document, text: str) -> Iterator[Line]:
    """As in any ini file, a rule goes on in the lines that are indented further."""
    held: tuple[str, int, int] | None = None
    for number, line in enumerate([*text.split("\n"), "end"], 1):
        if not line.strip() or line.lstrip().startswith(("#", ";")):
            continue
        if remark := re.search(r"\s[#;]\s", line):
            document.warn(
                "a comment after a sentence is left out; Rhasspy would read it as words.",
                Location(document.path, number),
            )
            line = line[: remark.start()]
        indent = len(line) - len(line.lstrip())
        if held and "=" in held[0] and indent > held[2]:
            held = f"{held[0]} {line.strip()}", held[1], held[2]
            continue
        if held:
            yield held[0], Location(document.path, held[1])
        held = line.strip(), number, indent


class _Builder:
    def __init__(self, document: Document, sources: Sources, rules: dict[tuple[str, str], Line]) -> None:
        self.document, self.sources, self.rules = document, sources, rules
        self.names: dict[object, str] = {}
        self.taken = set(SPECIAL_NAMES)
        # The rules that are referred to and not yet made: the name, the intent that it is read in, and its lines.
        self.pending: list[tuple[str, str, list[Line]]] = []

    def intent(self, intent: str, lines: list[Line]) -> None:
        name, where = self.fresh(intent), lines[0][1]
        end = Tag(f"out = Object.assign({_js({'intent': intent})}, out.slots);", where)
        body = Series((_start(where), _choice([_Template(self, intent, *line).whole() for line in lines]), end))
        self.document.add(Rule(name, body, where, self.document, public=True))

    def finish(self) -> None:
        for name, intent, lines in self.pending:  # which grows meanwhile
            self.define(name, _choice([_Template(self, intent, *line).whole() for line in lines]), lines[0][1])

    def define(self, name: str, body: Node, where: Location) -> Ref:
        if any(isinstance(node, Tag) for node in walk(body)):
            body = Series((_start(where), _keeping_words(body)))
        self.document.add(Rule(name, body, where, self.document))
        return Ref(name, where)

    def fresh(self, wanted: str) -> str:
        name = re.sub(r"\W|^(?=\d)", "_", wanted)
        while name in self.taken:
            name = f"{name}_{len(self.taken)}"
        self.taken.add(name)
        return name

    def rule(self, written: str, intent: str, where: Location) -> Ref:
        owner, _, name = written.strip().rpartition(".")
        key = owner or intent, name
        if key not in self.rules:
            known = [name if section == intent else f"{section}.{name}" for section, name in self.rules]
            raise RecipeError(f"rule '{written}' is not defined.{did_you_mean(written, known)}", where)
        if key not in self.names:
            self.names[key] = self.fresh("_".join(key))
            self.pending.append((self.names[key], key[0], [self.rules[key]]))
        return Ref(self.names[key], where)

    def slot(self, name: str, intent: str, where: Location) -> Ref:
        if name not in self.names:
            self.names[name] = self.fresh(name)
            self.pending.append((self.names[name], intent, self.slot_lines(name, where)))
        return Ref(self.names[name], where)

    def slot_lines(self, name: str, where: Location) -> list[Line]:
        home = self.document.path.parent
        if os.path.isfile(path := home / "slots" / name):
            self.sources.check(path, where)
            lines = enumerate(map(str.strip, self.sources.text(path).split("\n")), 1)
            if listed := [(line, Location(path, number)) for number, line in lines if line and line[0] != "#"]:
                return listed
            raise RecipeError("is empty. Write one value a line.", Location(path))
        if name in _BUILT_IN:
            return [(word, where) for word in _BUILT_IN[name].split()]
        if number := re.fullmatch(r"rhasspy/number,(-?\d+),(-?\d+)(,\d+)?", name):
            return [(f"{number[1]}..{number[2]}{number[3] or ''}", where)]
        if os.path.exists(home / "slot_programs" / name.partition(",")[0]):
            raise RecipeError(f"${name} is a program, and none is run. Save what it prints as {path}.", where)
        raise RecipeError(f"${name} has no list. Write its values, one a line, in {path}.", where)

    def numbers(self, found: re.Match[str], where: Location) -> Ref:
        if (key := found.groups()) not in self.names:
            values = range(int(found[1]), int(found[2]) + 1, int(found[3] or 1) or 1)
            if not 0 < len(values) <= MAX_REPEAT:
                raise RecipeError(f"the range {found[0]} must hold from 1 to {MAX_REPEAT:,} numbers.", where)
            self.names[key] = self.fresh(f"numbers_{found[1]}_to_{found[2]}")
            self.define(self.names[key], _choice([Token(str(value), where) for value in values]), where)
        return Ref(self.names[key], where)


class _Template:
    """One sentence, rule or value of a list."""

    def __init__(self, builder: _Builder, intent: str, text: str, where: Location) -> None:
        self.builder, self.intent, self.text, self.where, self.at = builder, intent, text.replace("\\[", "["), where, 0

    def whole(self) -> Node:
        return self.alternatives("", 0)

    def alternatives(self, closer: str, depth: int) -> Node:
        if depth > _DEEPEST:
            raise RecipeError(f"brackets are nested deeper than the limit of {_DEEPEST}. Use rules.", self.where)
        choices: list[list[Node]] = [[]]
        while True:
            while atom := _ATOM.match(self.text, self.at):
                self.at = atom.end()
                choices[-1].append(self.item(atom, depth))
            self.at = len(self.text) - len(self.text[self.at :].lstrip())
            mark, self.at = self.text[self.at : self.at + 1], self.at + 1
            if mark == closer:
                return _choice([series(items) for items in choices])
            if mark != "|":
                problem = f"'{mark}' is out of place. Mend the line." if mark else f"'{closer}' is missing. Add it."
                raise RecipeError(problem, self.where)
            choices.append([])

    def item(self, atom: re.Match[str], depth: int) -> Node:
        opener, rule, slot, word = atom.groups()
        builder, where = self.builder, self.where
        node: Node
        if opener:
            node = self.alternatives(")" if opener == "(" else "]", depth + 1)
            node = node if opener == "(" else Repeat(node, 0, 1)
        elif rule or slot:
            node = builder.rule(rule, self.intent, where) if rule else builder.slot(slot, self.intent, where)
        elif numbers := _RANGE.fullmatch(word):
            node = builder.numbers(numbers, where)
        else:
            node = Token(word.strip('"'), where) if word.strip('"') else Series(())
        change = _CHANGE.match(self.text, self.at)
        assert change
        self.at = change.end()
        is_number = word is not None and (_RANGE.fullmatch(word) or re.fullmatch(r"-?\d+", word))
        replaced = change[1] if change[1] is not None else change[2]
        steps = [self.step(replaced, change[3] or ("!int" if is_number and replaced is None else ""))]
        while tag := _SLOT.match(self.text, self.at):
            if tag[1] == "intent":
                raise RecipeError("a slot cannot be called 'intent', as the meaning has that key. Rename it.", where)
            self.at = tag.end()
            steps.append(self.step(tag[2] and tag[2].strip().strip("()"), tag[3]) | {"slot": tag[1]})
        for how in filter(None, steps):
            ref = node if isinstance(node, Ref) else builder.define(builder.fresh(f"{self.intent}_part"), node, where)
            node = _added(ref, how)
        return _added(node, {}) if isinstance(node, Ref) and not opener else node

    def step(self, replacement: str | None, converters: str) -> dict[str, object]:
        names = converters.split("!")[1:]
        if unknown := next((name for name in names if name not in _CONVERTERS), None):
            message = f"the converter '{unknown}' is not built in, and no program is run."
            raise RecipeError(message + did_you_mean(unknown, _CONVERTERS), self.where)
        how: dict[str, object] = {} if replacement is None else {"words": replacement.split()}
        return how | ({"convert": names} if names else {})


def _start(where: Location) -> Tag:
    return Tag("out = {words: [], slots: {}};", where)


def _added(ref: Ref, how: dict[str, object]) -> Node:
    return Series((ref, Tag(f"add(out, rules.latest(), {_js(how)});", ref.location)))


def _keeping_words(node: Node) -> Node:
    """In a rule with tags, each word must be added to the value by one."""
    if isinstance(node, Token):
        return Series((node, Tag(f"out.words.push({_js(node.text)});", node.location)))
    inner = tuple(map(_keeping_words, children(node)))
    if isinstance(node, Repeat):
        return Repeat(inner[0], node.low, node.high)
    return Choice(inner, node.weights) if isinstance(node, Choice) else Series(inner) if inner else node


def _choice(items: list[Node]) -> Node:
    return items[0] if len(items) == 1 else Choice(tuple(items), (1.0,) * len(items))


def _js(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
