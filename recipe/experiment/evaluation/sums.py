"""Adding up what the shards counted."""

from __future__ import annotations

from dataclasses import is_dataclass
from typing import Any


def add_to(total: Any, part: Any) -> None:
    """Two dictionaries or dataclasses, entry by entry at any depth: numbers are added and lists joined."""
    total, part = (vars(total), vars(part)) if is_dataclass(total) else (total, part)
    for key, value in part.items():
        if key not in total:
            total[key] = value
        elif isinstance(value, dict) or is_dataclass(value):
            add_to(total[key], value)
        else:
            total[key] += value
