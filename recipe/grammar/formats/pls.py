"""The W3C Pronunciation Lexicon Specification, for the lexicons that an SRGS grammar declares."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable

from recipe.errors import Location, RecipeError
from recipe.grammar.formats.source import Sources
from recipe.grammar.formats.uri import is_remote, join_uri, local_path
from recipe.grammar.formats.xmlreader import Element, read_xml
from recipe.grammar.spoken import Lexemes
from recipe.grammar.tree import Document
from recipe.lexicon.dictionary import fold
from recipe.wordgraph import Pronunciation

# CMU's phones, each with its spellings in IPA and in X-SAMPA.
_PHONES = {
    "AA": ("ɑ ɒ a", "A Q a"), "AE": ("æ", "{"), "AH": ("ʌ ə ɐ", "V @ 6"), "AO": ("ɔ", "O"), "AW": ("aʊ ɑʊ", "aU AU"),
    "AY": ("aɪ ɑɪ", "aI AI"), "EH": ("ɛ e", "E e"), "ER": ("ɝ ɚ ɜɹ ɜr ɜ ɹ̩ ə˞ ɜ˞", "3` @` 3r\\ 3r 3"),
    "EY": ("eɪ", "eI"), "IH": ("ɪ ɨ ᵻ", "I 1"), "IY": ("i", "i"), "OW": ("oʊ əʊ o", "oU @U o"),
    "OY": ("ɔɪ oɪ", "OI oI"), "UH": ("ʊ", "U"), "UW": ("u", "u"), "CH": ("tʃ ʧ", "tS"), "DH": ("ð", "D"),
    "G": ("ɡ g", "g"), "HH": ("h", "h"), "JH": ("dʒ ʤ", "dZ"), "L": ("l ɫ", "l 5"), "NG": ("ŋ", "N"),
    "R": ("ɹ r ɻ ˞", "r\\ r"), "SH": ("ʃ", "S"), "T": ("t ɾ ʔ", "t 4 ?"), "TH": ("θ", "T"), "W": ("w ʍ", "w W"),
    "Y": ("j", "j"), "ZH": ("ʒ", "Z"), "AH L": ("l̩", "l="), "AH M": ("m̩", "m="), "AH N": ("n̩", "n="),
    **{letter.upper(): (letter, letter) for letter in "bdfkmnpsvz"},
}  # fmt: skip
_IPA, _SAMPA = ({mark: phone for phone, both in _PHONES.items() for mark in both[n].split()} for n in (0, 1))
_UNSAID = {"ipa": "[ˈˌ'ːˑ:ʰ\u0361\u035c\u032f\u0303]", "x-sampa": "[\"%':_~]"}  # stress, length, ties


def read_lexicons(documents: Iterable[Document], sources: Sources) -> Lexemes:
    """The first lexicon that has a word wins. One that cannot be used costs a warning, as SRGS 4.10 allows."""
    lexemes = Lexemes()
    for document in documents:
        for uri, where in document.lexicons:
            uri = join_uri(document, uri.strip())
            if is_remote(uri):
                document.warn(f"the lexicon '{uri}' is ignored, since the network is never used.", where)
                continue
            path = local_path(document, uri, where)
            if sources.allows(path) and not os.path.isfile(path):
                document.warn(f"the lexicon '{uri}' does not exist, and is ignored.", where)
                continue
            sources.check(path, where)
            text = sources.text(path)
            if text.lstrip().startswith("<") and (top := read_xml([(path, text)])).name == "lexicon":
                found = _lexicon(top, document)
                lexemes.pronunciations |= {w: p for w, p in found.pronunciations.items() if w not in lexemes.readings}
                lexemes.readings = found.readings | lexemes.readings
            else:
                document.warn(f"the lexicon '{uri}' is not in the PLS format, and is ignored.", where)
    return lexemes


def _lexicon(top: Element, document: Document) -> Lexemes:
    found = Lexemes()
    for lexeme in (element for element in top.elements() if element.name == "lexeme"):
        words = [fold(part.text().strip()) for part in lexeme.elements() if part.name == "grapheme"]
        if not words:
            raise RecipeError("the <lexeme> has no <grapheme>. Add the written word.", lexeme.location)
        for part in lexeme.elements():
            phones: tuple[str, ...] = ()
            if part.name == "phoneme":
                alphabet = part.attributes.get("alphabet") or top.attributes.get("alphabet", "ipa")
                if not (phones := _phones(part.text(), alphabet.lower(), document, part.location)):
                    continue
            elif part.name != "alias":
                continue
            reading = () if phones else tuple(part.text().split())
            for word in words:
                if len(word.split()) != 1:
                    document.warn(f"'{word}' is ignored. Give each word a <lexeme> of its own.", lexeme.location)
                    continue
                if reading not in (readings := found.readings.setdefault(word, [])):
                    readings.append(reading)
                if phones:
                    found.pronunciations.setdefault(word, []).append(Pronunciation(phones))
    return found


def _phones(text: str, alphabet: str, document: Document, where: Location) -> tuple[str, ...]:
    """In an alphabet other than IPA and X-SAMPA, the phones are the model's own, with spaces between them."""
    if re.search("cmu|arpa|kaldi", alphabet):
        return tuple(text.split() if "kaldi" in alphabet else text.upper().split())
    if alphabet not in _UNSAID:
        document.warn(f"the alphabet '{alphabet}' is ignored. Use ipa, x-sampa, x-arpabet or x-kaldi.", where)
        return ()
    table = _IPA if alphabet == "ipa" else _SAMPA
    bare = re.sub(_UNSAID[alphabet], "", unicodedata.normalize("NFD", text))
    marks = re.findall("|".join([*map(re.escape, sorted(table, key=len, reverse=True)), r"[^\s.‿]"]), bare)
    if strange := [mark for mark in marks if mark not in table]:
        document.warn(f"'{text.strip()}' is ignored: English has no phone '{strange[0]}'.", where)
        return ()
    return tuple(phone for mark in marks for phone in table[mark].split())
