"""Prepare Picovoice's coffee orders (github.com/Picovoice/speech-to-intent-benchmark), and count those understood.

Writes the data directories dev (files whose name starts with 0-7) and test (8-f, held out), as far as the folder has
them, the grammar coffee.grxml, and a copy of the kitchen noise. The corpus has labels but no transcripts, so
`utt2semantics` takes the place of `text`. An order is understood when its intent and every labelled slot are right.
"""

from __future__ import annotations

import argparse
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import yaml

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.errors import Location, RecipeError
from recipe.files import read_bytes
from recipe.text.encodings import read_text

_PART = re.compile(r"\[.*?\]|\S+")  # of an expression: [one, of these], $rule:slot, or a word


def prepare(corpus: Path, out: Path) -> dict[str, list[Utterance]]:
    """Write everything under `out`, and return the data directories."""
    splits = defaultdict(list)
    for utterance in _read_orders(corpus):
        splits["dev" if utterance.id[0] in "01234567" else "test"].append(utterance)
    if not splits:
        raise RecipeError("has no labelled recordings.", Location(corpus / "data/speech/clean"))
    context = yaml.safe_load(read_text(corpus / "data/rhino/coffee_maker.yaml"))["context"]
    grammar, noise = _srgs(context["expressions"], context["slots"]), read_bytes(corpus / "data/noise/kitchen.wav")
    save_corpus(out, splits, {"coffee.grxml": grammar, "kitchen.wav": noise})
    return splits


def _read_orders(corpus: Path) -> Iterator[Utterance]:
    for name, label in sorted(json.loads(read_text(corpus / "data/label/label.json")).items()):
        path = corpus.resolve() / "data/speech/clean" / name
        if path.exists():  # some labels have no recording
            meaning = {"intent": label["intent"]} | {slot: value.strip() for slot, value in label["slots"].items()}
            yield Utterance(path.stem, path.stem, "", AudioSource(str(path)), extra={SEMANTICS: json.dumps(meaning)})


def _srgs(intents: Mapping[str, Sequence[str]], slots: Mapping[str, Sequence[str]]) -> str:
    header = {"xmlns": "http://www.w3.org/2001/06/grammar", "version": "1.0", "xml:lang": "en-US"}
    grammar = Element("grammar", header | {"tag-format": "semantics/1.0", "root": "order"})
    choice = SubElement(SubElement(grammar, "rule", id="order", scope="public"), "one-of")
    for intent, expressions in intents.items():
        item = SubElement(choice, "item")
        SubElement(item, "tag").text = f"out.intent = {json.dumps(intent)};"
        _add_expressions(item, [_PART.findall(expression) for expression in expressions])
    for name, values in slots.items():
        _add_choice(SubElement(grammar, "rule", id=name), values)
    indent(grammar)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(grammar, encoding="unicode")}\n'


def _add_expressions(parent: Element, expressions: Sequence[Sequence[str]]) -> None:
    """Expressions that begin alike share that beginning. The weights keep all of them equally likely."""
    endings = defaultdict(list)
    for parts in expressions:
        endings[parts[0] if parts else ""].append(parts[1:])
    choice = SubElement(parent, "one-of") if len(endings) > 1 else None
    for part, rests in endings.items():
        item = parent if choice is None else SubElement(choice, "item", weight=str(len(rests)))
        if part:
            _add_part(item, part)
            _add_expressions(item, rests)
        elif choice is not None:
            SubElement(item, "ruleref", special="NULL")


def _add_part(parent: Element, part: str) -> None:
    if part.startswith("["):
        _add_choice(parent, part[1:-1].split(","))
    elif part.startswith("$"):
        rule, slot = part[1:].split(":")
        SubElement(parent, "ruleref", uri=f"#{rule}")
        SubElement(parent, "tag").text = f"out.{slot} = rules.{rule};"
    else:
        SubElement(parent, "item").text = part


def _add_choice(parent: Element, phrases: Sequence[str]) -> None:
    choice = SubElement(parent, "one-of")
    for phrase in phrases:
        SubElement(choice, "item").text = phrase.strip()


def _understood(utterances: Sequence[Utterance], grammar: Path) -> str:
    from recipe import Recognizer, load_grammar
    from recipe.scoring.semantics import is_understood

    recognizer = Recognizer(load_grammar(grammar))
    count = sum(
        is_understood(json.loads(utterance.extra[SEMANTICS]), recognizer.recognize(str(utterance.audio)).semantics)
        for utterance in utterances
    )
    return f"{count} of {len(utterances)} ({count / len(utterances):.1%})"


def _main(args: argparse.Namespace) -> dict[str, object]:
    splits = prepare(args.corpus, args.out)
    results: dict[str, object] = {name: len(utterances) for name, utterances in splits.items()}
    if args.decode != "none":
        if args.decode not in splits:
            raise RecipeError(f"has no recordings of the split '{args.decode}'.", Location(args.corpus))
        results[f"understood in {args.decode}"] = _understood(splits[args.decode], args.out / "coffee.grxml")
    return results


if __name__ == "__main__":
    parser = corpus_parser("coffee", __doc__)
    parser.add_argument("--decode", choices=["dev", "test", "none"], default="dev", help="default: %(default)s")
    run_script(parser, _main)
