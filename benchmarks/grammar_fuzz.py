"""Coverage-guided fuzzing of one grammar parser, and of all that follows it. Only RecipeError may come out.

    pip install atheris
    python benchmarks/grammar_fuzz.py xml|abnf|jsgf|fsg|att|pls -max_total_time=120 [other options of libFuzzer]

An input that fails is saved as crash-* in the working directory; name it as the last argument to run it again.
"""

import importlib
import logging
import pkgutil
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["recipe"]):
    for module in pkgutil.walk_packages(importlib.import_module("recipe.grammar").__path__, "recipe.grammar."):
        importlib.import_module(module.name)  # those that are imported late too
    from recipe.errors import RecipeError
    from recipe.grammar.formats.convert import convert
    from recipe.grammar.load import load_grammar

SEEDS = {
    "xml": """<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE grammar [<!ENTITY e "x">]>
<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="s" tag-format="semantics/1.0">
<meta name="context:c" content="t"/><lexicon uri="pls"/><tag>var n</tag><rule id="s"><example>a</example>
<one-of><item weight="2" repeat="0-2" repeat-prob=".5">a "b c" &e;</item><item><ruleref uri="#t"/></item></one-of>
<tag>out=1</tag></rule><rule id="t" scope="public"><token>12</token><ruleref special="GARBAGE"/></rule></grammar>""",
    "abnf": """#ABNF 1.0 UTF-8;\nlanguage en; mode voice; root $s; base <./>; meta "a" is 'b';\n/** @example a */
public $s = /2/ (a "b c")<0-2 /.5/> {out=1} | [$t]!fr {!{$=2}!}; $t = $t 1.5 | $GARBAGE $NULL | a $s b | $VOID
| $<builtin:digits?length=1>~<application/srgs>;""",
    "jsgf": r"""#JSGF V1.0 UTF-8 en; grammar a.g; import <a.g.*>; /** @example a */
public <s> = /2/ (a "b\" c")* {x\}} | /0.5/ [<g.t>]+; public <t> = <t> GPS | <NULL> | <VOID> | a <s> b; // c""",
    "fsg": "FSG_BEGIN g\nNUM_STATES 3\nS 0\nF 2\n# c\nT 0 1 0.5 a\nT 0 1 0.1\nT 1 0 0.2\nTRANSITION 1 2 b\nFSG_END\n",
    "att": "0 1 a a 0.5\n0 1 <eps> <eps> 2\n1 0 #0 <eps>\n1 2 b b 1e-3\n2 0.1\n1\n",
    "pls": """<lexicon alphabet="ipa"><lexeme><grapheme>a</grapheme><phoneme>ˈeɪ</phoneme><alias>b c</alias>
<phoneme alphabet="x-sampa">r\\@</phoneme><phoneme alphabet="x-cmu">AH</phoneme></lexeme></lexicon>""",
}


def exercise(path: Path, variant: int) -> None:
    recursion = {"approximate": True} if variant % 2 else {"depth": 1}
    grammar = load_grammar(path, strict=variant % 7 == 0, max_arcs=2000, **recursion)
    grammar.match("a b c")
    for sentence in grammar.sample(1, seed=0):
        grammar.probability(sentence)
        with suppress(RecipeError):
            _ = (match := grammar.match(sentence)) and (match.parse, match.semantics)
    convert(grammar, ("xml", "abnf", "jsgf", "fsg", "att")[variant % 5]).encode()


def _hex(text: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in text.encode())


def main() -> None:
    name, *options = sys.argv[1:]
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        folder, corpus = Path(scratch), Path(scratch, "corpus")
        corpus.mkdir()
        (corpus / name).write_text(SEEDS[name])
        (folder / "xml").write_text(SEEDS["xml"])
        pieces = {*re.findall(r"[\w-]+|\S", SEEDS[name]), *SEEDS[name].split(), "0", "1e-320", "1e299", "inf", "<unk>"}
        (folder / "words").write_text("".join(f'"{_hex(piece)}"\n' for piece in sorted(pieces) if len(piece) < 30))

        def run(data: bytes) -> None:
            (folder / name).write_bytes(data)
            with suppress(RecipeError):
                exercise(folder / ("xml" if name == "pls" else name), len(data))

        again = options and not options[-1].startswith("-")
        atheris.Setup(
            [
                sys.argv[0],
                "-max_len=1500",
                "-timeout=30",
                *options,
                *([] if again else [f"-dict={folder}/words", str(corpus)]),
            ],
            run,
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
