"""Whether a command was understood."""

from __future__ import annotations

from typing import Any


def is_understood(expected: Any, found: Any) -> bool:
    """Every expected slot must be right, at any depth. Slots that the label does not mention are not judged."""
    if isinstance(expected, dict):
        return isinstance(found, dict) and all(is_understood(value, found.get(key)) for key, value in expected.items())
    if isinstance(expected, list):
        return isinstance(found, list) and len(found) == len(expected) and all(map(is_understood, expected, found))
    if isinstance(expected, str) and isinstance(found, str):
        return expected.casefold().split() == found.casefold().split()
    return expected == found and isinstance(expected, bool) == isinstance(found, bool)
