"""XML as a tree of located elements, read without external entities and without the network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from recipe.errors import Location, RecipeError

XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_MAX_ENTITY_GROWTH = 1_000_000  # characters


class Text(NamedTuple):
    text: str
    location: Location


@dataclass(slots=True)
class Element:
    namespace: str
    name: str
    attributes: dict[str, str]  # a name in a namespace is "namespace name"
    location: Location
    content: list[Element | Text]

    def text(self) -> str:
        return "".join(part.text for part in self.content if isinstance(part, Text))

    def elements(self) -> list[Element]:
        return [part for part in self.content if isinstance(part, Element)]


def read_xml(pieces: Sequence[tuple[Path, str]]) -> Element:
    """The top element of the document that the pieces make when they are joined."""
    return _Reader().read(pieces)


class _Reader:
    def __init__(self) -> None:
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.characters
        parser.CommentHandler = lambda _: self.flush()
        parser.EntityDeclHandler = self.entity
        parser.SkippedEntityHandler = self.skipped_entity
        self.starts: list[tuple[Path, int]] = []  # each piece, and the number of lines before it
        self.open = [Element("", "", {}, Location(""), [])]
        self.chunks: list[str] = []
        self.chunks_start = Location("")
        self.markup = 0  # the number of ampersands, each of which may expand to an entity

    def read(self, pieces: Sequence[tuple[Path, str]]) -> Element:
        lines = 0
        self.markup = sum(text.count("&") for _, text in pieces)
        try:
            for path, text in pieces:
                self.starts.append((path, lines))
                self.parser.Parse(text + "\n", len(self.starts) == len(pieces))
                lines += text.count("\n") + 1
        except expat.ExpatError as error:
            inner = self.open[-1]
            hint = f"The open element is <{inner.name}> of line {inner.location.line}." if inner.name else "Mend it."
            raise RecipeError(
                f"the XML is not well-formed: {expat.ErrorString(error.code)}. {hint}", self.here()
            ) from None
        return self.open[0].elements()[0]

    def here(self) -> Location:
        line = self.parser.CurrentLineNumber
        path, before = self.starts[-1] if line > self.starts[-1][1] else self.starts[0]
        return Location(path, line - before, self.parser.CurrentColumnNumber + 1)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.flush()
        namespace, _, name = name.rpartition(" ")
        element = Element(namespace, name, attributes, self.here(), [])
        self.open[-1].content.append(element)
        self.open.append(element)

    def end(self, _: str) -> None:
        self.flush()
        self.open.pop()

    def characters(self, text: str) -> None:
        if not self.chunks:
            if text.isspace():
                return
            self.chunks_start = self.here()
        self.chunks.append(text)

    def flush(self) -> None:
        if self.chunks:
            self.open[-1].content.append(Text("".join(self.chunks), self.chunks_start))
            self.chunks.clear()

    def entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None or is_parameter:
            problem = "is external or a parameter, and such entities are never read"
        elif "&" in value.replace("&amp;", "") or len(value) * self.markup > _MAX_ENTITY_GROWTH:
            problem = f"holds other entities, or could add more than the limit of {_MAX_ENTITY_GROWTH:,} characters"
        else:
            return
        raise RecipeError(f"the entity '{name}' {problem}. Put its text in a rule instead.", self.here())

    def skipped_entity(self, name: str, _: bool) -> None:
        raise RecipeError(f"the entity '{name}' is not defined. Write the character itself.", self.here())
