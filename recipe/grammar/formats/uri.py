"""The URIs in a grammar. They lead to files, never to the network."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import unquote

from recipe.errors import Location, RecipeError
from recipe.grammar.tree import Document

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:|//")
_FILE = re.compile(r"file:(//(localhost)?(?=/)|(?!//))", re.IGNORECASE)


def join_uri(document: Document, uri: str) -> str:
    """Apply the document's base URI. A declared base comes before one in a meta declaration."""
    base = document.base or next((content for name, content in document.meta if name == "base"), "")
    if _SCHEME.match(uri) or (uri.startswith("/") and not is_remote(base)):
        return uri
    return base[: base.rfind("/") + 1] + uri.lstrip("/")


def is_remote(uri: str) -> bool:
    return bool(_SCHEME.match(uri)) and not _FILE.match(uri)


def local_path(document: Document, uri: str, location: Location) -> Path:
    if is_remote(uri):
        raise RecipeError(
            f"'{uri}' is not a local file, and the network is never used. Refer to a copy beside the grammar.",
            location,
        )
    scheme = _FILE.match(uri)
    name = unquote(uri[scheme.end() if scheme else 0 :].partition("?")[0]).replace("\\", "/")
    if "\0" in name:
        raise RecipeError(f"'{uri}' is not a file name. Check the reference.", location)
    return Path(os.path.normpath(document.path.parent / name))
