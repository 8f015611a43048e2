"""Interpolated Kneser-Ney smoothing with one discount."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from recipe.lm.model import END, START, Ngram, NgramModel


def kneser_ney(
    sentences: Iterable[Sequence[str]],
    order: int,
    discount: float,
    extra: Mapping[str, float] | None = None,
    variants: Iterable[Sequence[str]] = (),
) -> NgramModel:
    """P(w | h) = (c(h w) − D) / c(h ·) + D · N(h ·) / c(h ·) · P(w | h without its first word).

    Below the highest order, c counts the distinct words before an n-gram. `extra` adds words to the unigrams, with
    weights relative to 1 for all the others. Of `variants`, only the n-grams that are new count.
    """
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order + 1)]  # by length
    for ngram in _ngrams(sentences, order):
        counts[len(ngram)][ngram] += 1
    for ngram in _ngrams(variants, order):
        counts[len(ngram)].setdefault(ngram, 1)
    for length in range(order, 1, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])

    unigrams: dict[Ngram, float] = {(word,): weight for word, weight in (extra or {}).items() if weight}
    scale, total = 1 + sum(unigrams.values()), counts[1].total()
    unigrams |= {ngram: count / total + unigrams.get(ngram, 0) for ngram, count in counts[1].items()}
    model = NgramModel({ngram: weight / scale for ngram, weight in unigrams.items()}, {})
    for ngrams in counts[2:]:
        totals: Counter[Ngram] = Counter()
        for ngram, count in ngrams.items():
            totals[ngram[:-1]] += count
        for history, followers in Counter(ngram[:-1] for ngram in ngrams).items():
            model.backoffs[history] = discount * followers / totals[history]
        for ngram, count in ngrams.items():
            shared = model.backoffs[ngram[:-1]] * model.probabilities[ngram[1:]]
            model.probabilities[ngram] = (count - discount) / totals[ngram[:-1]] + shared
    return model


def _ngrams(sentences: Iterable[Sequence[str]], order: int) -> Iterator[Ngram]:
    """Each word with its history, which is shorter at the start of a sentence."""
    for sentence in sentences:
        words = (START, *sentence, END)
        yield from (words[max(end - order, 0) : end] for end in range(2, len(words) + 1))
