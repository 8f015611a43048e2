"""From a path to a grammar."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import msgspec

from recipe.errors import Location, RecipeError
from recipe.files import StrPath, digest
from recipe.grammar.contexts import Contexts
from recipe.grammar.formats.source import Sources
from recipe.grammar.grammar import Grammar
from recipe.grammar.link import Linker
from recipe.grammar.memory import without_collection
from recipe.grammar.options import GrammarOptions, checked_options
from recipe.grammar.ruleset import RuleSet
from recipe.grammar.semantics.tags import warn_of_twins
from recipe.grammar.spoken import Lexemes
from recipe.grammar.tree import Document

_CONTEXT_META = "context:"
_OPENS = re.compile(r"<grammar\b[^<>]*(?<!/)>")
_CLOSES = re.compile(r"</grammar\s*>")
_MAX_FRAGMENT_BYTES = 4 * 2**20  # of a file that is only being looked at


def load_grammar(path: StrPath, strict: bool = False, **options: Any) -> Grammar:
    """Read a grammar in any format. The options are the fields of `GrammarOptions`."""
    return open_grammar(path, checked_options({"strict": strict, **options}))


@without_collection()
def open_grammar(path: StrPath, options: GrammarOptions) -> Grammar:
    path = Path(path)
    files = {name: Path(value) for name, value in options.contexts.items() if isinstance(value, str)}
    lists = {name: value for name, value in options.contexts.items() if not isinstance(value, str)}
    folders = [path.parent, *(file.parent for file in files.values()), *map(Path, options.allow)]
    sources = Sources(folders, options.strict)
    builtin = str(path).startswith("builtin:")
    main = None
    if not builtin and _is_head(sources.text(path)) and (fragments := files or _fragments(path, sources)):
        if lists:
            raise RecipeError("is not closed, so each of its contexts must be a fragment file.", Location(path))
        by_name = {name: _joined(path, file, sources, options) for name, file in fragments.items()}
    else:
        main, document = _linked([path], sources, options)
        by_name = {name: _linked([path, file], sources, options) for name, file in files.items()}
        lists = {name: rules for name, rules in _declared(document).items() if name not in files} | lists
    contexts = Contexts(path, main, lists, by_name, options.global_rules)
    # Paths are left out, so that a copy of the files has the same key.
    settings = msgspec.structs.replace(options, allow=(), contexts={})
    key = digest(sources.digests, builtin and str(path), settings, lists, [*by_name])
    grammar = Grammar(contexts, options, key, sources.files)
    for context in (*lists, *by_name, *([None] if main else [])):
        grammar.active(context=context)  # a misspelt rule is an error now, not at the first utterance
    return grammar


def _linked(paths: list[Path], sources: Sources, options: GrammarOptions) -> tuple[RuleSet, Document]:
    """The rules of these files together, and the last file."""
    linker = Linker(sources)
    documents = [linker.load(path) for path in paths]
    return _ruleset(linker, options), documents[-1]


def _joined(head: Path, fragment: Path, sources: Sources, options: GrammarOptions) -> tuple[RuleSet, Document]:
    from recipe.grammar.formats.srgs_xml import parse_pieces

    linker = Linker(sources)
    document = linker.add(
        parse_pieces([(head, sources.text(head)), (fragment, sources.text(fragment))], options.strict)
    )
    return _ruleset(linker, options), document


def _ruleset(linker: Linker, options: GrammarOptions) -> RuleSet:
    linker.link()
    for document in linker.documents:
        warn_of_twins(document)
    lexemes = Lexemes()
    if any(document.lexicons for document in linker.documents):
        from recipe.grammar.formats.pls import read_lexicons

        lexemes = read_lexicons(linker.documents, linker.sources)
    return RuleSet(linker.documents, linker.rules, lexemes, options.spoken_forms)


def _declared(document: Document) -> dict[str, tuple[str, ...]]:
    """The contexts that a grammar declares itself, as in <meta name="context:map" content="zoom pan"/>."""
    return {
        name.removeprefix(_CONTEXT_META): tuple(content.replace(",", " ").split())
        for name, content in document.meta
        if name.startswith(_CONTEXT_META)
    }


def _is_head(text: str) -> bool:
    return text.lstrip().startswith("<") and not _CLOSES.search(text) and _OPENS.search(text) is not None


def _fragments(head: Path, sources: Sources) -> dict[str, Path]:
    """The files beside `head` that close a grammar without opening one, by their names."""
    found = {}
    for path in sorted(head.parent.iterdir()):
        if path.suffix in (head.suffix, ".xml", ".grxml") and sources.allows(path) and os.path.isfile(path):
            try:
                small = path.stat().st_size <= _MAX_FRAGMENT_BYTES
                data = path.read_bytes().replace(b"\0", b"") if small else b""
            except OSError:
                continue
            if b"</grammar" in data and b"<grammar" not in data:
                found[path.stem] = path
    return found
