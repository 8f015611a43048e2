"""Finding the rule that each reference means, within and across files."""

from __future__ import annotations

import os
from pathlib import Path

from recipe.errors import Location, RecipeError, did_you_mean, raise_all
from recipe.grammar.formats.source import Sources
from recipe.grammar.formats.uri import join_uri, local_path
from recipe.grammar.tree import Document, Garbage, Ref, Rule, walk

_MEDIA_TYPES = {
    "application/srgs+xml": "xml",
    "application/grammar+xml": "xml",
    "application/srgs": "abnf",
    "application/x-jsgf": "jsgf",
}
_MAX_PROBLEMS = 20


class Linker:
    """Loads documents and all that they refer to, and gives every rule a key."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.documents: list[Document] = []
        self.rules: dict[str, Rule] = {}
        self._loaded: dict[str, Document] = {}

    def load(self, path: Path) -> Document:
        if str(path).startswith("builtin:"):
            return self._builtin(str(path), "voice", Location(path))
        real = os.path.realpath(path)
        if real not in self._loaded:
            self._loaded[real] = self.add(self.sources.parse(path))
        return self._loaded[real]

    def add(self, document: Document) -> Document:
        self.documents.append(document)
        for rule in document.rules.values():
            self._register(rule)
        if document.root:
            _rule(document, document.root.name or "", document.root.location, "the root rule")
        return document

    def link(self) -> None:
        problems: dict[str, RecipeError] = {}
        for document in self.documents:  # grows as references are followed
            imported = self._imports(document)
            for ref in [node for rule in document.rules.values() for node in walk(rule.body) if isinstance(node, Ref)]:
                try:
                    ref.label = ref.name or ""
                    rule = (
                        self._jsgf(ref, document, imported) if document.format == "jsgf" else self._srgs(ref, document)
                    )
                    ref.target = rule.key
                except RecipeError as error:
                    problems[str(error)] = error
                    if len(problems) == _MAX_PROBLEMS or error.location != ref.location:
                        raise_all(list(problems.values()))
        raise_all(list(problems.values()))

    def _builtin(self, uri: str, mode: str, location: Location) -> Document:
        from recipe.grammar.formats.builtin import builtin_document

        if uri not in self._loaded:
            self._loaded[uri] = self.add(builtin_document(uri, mode, location))
        return self._loaded[uri]

    def _register(self, rule: Rule) -> Rule:
        rule.key = f"{len(self.rules)}:{rule.name}"
        self.rules[rule.key] = rule
        return rule

    def _srgs(self, ref: Ref, document: Document) -> Rule:
        if ref.uri is None:
            return _rule(document, ref.name or "", ref.location)
        uri = join_uri(document, ref.uri)
        if uri.startswith("builtin:"):
            other = self._builtin(uri, document.mode, ref.location)
        else:
            path = local_path(document, uri, ref.location)
            if not ref.name and ref.uri in document.rules and not os.path.isfile(path):
                document.deviation("a reference to a rule of the same file must start with '#'.", ref.location)
                ref.label = ref.uri
                return document.rules[ref.uri]
            self.sources.check(path, ref.location)
            other = self.load(path)
        ref.label = f"<{uri}#{ref.name}>" if ref.name else f"<{uri}>"
        if ref.media_type and _MEDIA_TYPES.get(ref.media_type.partition(";")[0].strip()) != other.format:
            document.deviation(f"'{uri}' is not of type {ref.media_type}. Correct or remove the type.", ref.location)
        if other.mode != document.mode:
            raise RecipeError(
                f"a {document.mode} grammar cannot refer to the {other.mode} grammar '{uri}'.", ref.location
            )
        if ref.name:
            return _rule(other, ref.name, ref.location) if other is document else _public(other, ref.name, ref.location)
        if not other.root:
            raise RecipeError(f"'{uri}' has no root rule. Name one of its rules, as in {uri}#rule.", ref.location)
        return other.active_rules()[0]

    def _imports(self, document: Document) -> dict[str, list[Rule]]:
        """The rules that a JSGF grammar imports, by their simple and qualified names."""
        imported: dict[str, list[Rule]] = {}
        for full_name, location in document.imports:
            grammar, _, name = full_name.rpartition(".")
            if not grammar:
                raise RecipeError(f"an import names a grammar and a rule. Write <{name}.*> for all rules.", location)
            other = self._jsgf_grammar(grammar, document, location)
            rules = [r for r in other.rules.values() if r.public] if name == "*" else [_public(other, name, location)]
            for rule in rules:
                for alias in (rule.name, f"{grammar.rpartition('.')[2]}.{rule.name}"):
                    if rule not in imported.setdefault(alias, []):
                        imported[alias].append(rule)
        return imported

    def _jsgf(self, ref: Ref, document: Document, imported: dict[str, list[Rule]]) -> Rule:
        full_name = ref.name or ""
        grammar, _, name = full_name.rpartition(".")
        if full_name in document.rules:
            return document.rules[full_name]
        if grammar and document.name and grammar in (document.name, document.name.rpartition(".")[2]):
            return _rule(document, name, ref.location)
        if rules := imported.get(full_name):
            if len(rules) > 1:
                names = " or ".join(f"<{rule.document.name}.{rule.name}>" for rule in rules)
                raise RecipeError(f"rule '{full_name}' is imported twice. Write {names}.", ref.location)
            return rules[0]
        if grammar:
            return _public(self._jsgf_grammar(grammar, document, ref.location), name, ref.location)
        if name == "GARBAGE" and not document.strict:
            imported[name] = [self._register(Rule(name, Garbage(ref.location), ref.location, document, hidden=True))]
            return imported[name][0]
        raise RecipeError(
            f"rule '{name}' is not defined.{did_you_mean(name, [*document.rules, *imported])}", ref.location
        )

    def _jsgf_grammar(self, name: str, importer: Document, location: Location) -> Document:
        """Grammar a.b.c is a/b/c.gram, a.b.c.gram or c.gram: beside the importer, or in an allowed folder."""
        if name == importer.name:
            return importer
        parts = name.split(".")
        folder = importer.path.parent
        package_root = Path(os.path.normpath(folder.joinpath(*[".."] * (importer.name or "").count("."))))
        candidates = [
            base / f"{stem}{suffix}"
            for stem in dict.fromkeys(["/".join(parts), name, parts[-1]])
            for base in (folder, package_root, *self.sources.folders)
            for suffix in (".gram", ".jsgf", ".jgram")
        ]
        found = [path for path in candidates if os.path.isfile(path)]
        if not found:
            raise RecipeError(f"the grammar '{name}' is not found. Put it at {candidates[0]}.", location)
        path = next(filter(self.sources.allows, found), found[0])
        self.sources.check(path, location)
        return self.load(path)


def _rule(document: Document, name: str, location: Location, what: str = "rule") -> Rule:
    if name not in document.rules:
        place = "" if document.path == location.path else f" in {document.path}"
        raise RecipeError(f"{what} '{name}' is not defined{place}.{did_you_mean(name, document.rules)}", location)
    return document.rules[name]


def _public(document: Document, name: str, location: Location) -> Rule:
    rule = _rule(document, name, location)
    if not rule.public:
        raise RecipeError(f"rule '{name}' is private. Make it public at {rule.location}.", location)
    return rule
