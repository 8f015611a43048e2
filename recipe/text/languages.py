"""The codes of languages, and what depends on nothing more."""

from __future__ import annotations

LANGUAGE_CODE = r"^[a-z]{2,3}([-_][A-Za-z0-9]{2,8})*\Z"


def is_english(language: str) -> bool:
    return base_language(language) == "en"


def lower(text: str, language: str) -> str:
    """In Turkish and Azerbaijani, the small form of I has no dot."""
    text = text.replace("İ", "i")
    return (text.replace("I", "ı") if base_language(language) in ("tr", "az") else text).lower()


def base_language(code: str) -> str:
    """'es' of 'es-MX'."""
    return code.lower().replace("_", "-").partition("-")[0]
