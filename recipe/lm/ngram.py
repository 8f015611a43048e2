"""The `ngram` system: G from an ARPA file, from sentences, or from the general English model."""

from __future__ import annotations

import logging
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.lexicon.dictionary import Lexicon, fold
from recipe.lexicon.g2p import guess
from recipe.lexicon.spoken import tokens_for, words_for
from recipe.lm.arpa import read_arpa
from recipe.lm.kneser_ney import kneser_ney
from recipe.lm.model import END, START, NgramModel
from recipe.lm.options import NgramSettings
from recipe.text.encodings import read_lines
from recipe.wordgraph import FILLER, WordGraph

log = logging.getLogger(__name__)

_WORDS_SHOWN = 20


def ngram_graph(settings: NgramSettings, lexicon: Lexicon) -> WordGraph:
    source = settings.files()[0]
    if settings.arpa:
        model = read_arpa(source)
    elif settings.text:
        model = kneser_ney(_sentences(source, lexicon), settings.order or 3, settings.discount)
    else:
        model = _general(settings, lexicon)
    words = [word for word in model.words() if word != FILLER]
    # A corpus's model nearly always has a few such words, and its user cannot well edit them out.
    mute = [word for word in words if word not in lexicon and not guess(word, lexicon)]
    if len(mute) == len(words):
        raise RecipeError("has no word that can be pronounced. Check that it suits the lexicon.", Location(source))
    if mute:
        shown = " ".join(mute[:_WORDS_SHOWN]) + " …" * (len(mute) > _WORDS_SHOWN)
        log.warning("%s: left out %d word(s) that only an extra lexicon can pronounce: %s", source, len(mute), shown)
    return model.without(mute, settings.order).graph(str(source))


def _sentences(path: Path, lexicon: Lexicon) -> list[list[str]]:
    def spoken(token: str) -> list[str]:
        folded = fold(token)
        if folded in (START, END):
            return []
        return [folded] if folded == FILLER or (folded in lexicon and token[-1] != ".") else words_for(token, lexicon)

    lines = ([word for token in tokens_for(line, lexicon) for word in spoken(token)] for _, line in read_lines(path))
    if not (sentences := [words for words in lines if words]):
        raise RecipeError("has no words. Write one sentence a line.", Location(path))
    return sentences


def _general(settings: NgramSettings, lexicon: Lexicon) -> NgramModel:
    from recipe.lm.general import general_model

    source, *lists = settings.files()
    also = {word for path in lists for sentence in _sentences(path, lexicon) for word in sentence}
    return general_model(source, settings.vocabulary, settings.max_ngrams, also, lexicon.__contains__)
