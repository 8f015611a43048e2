"""How well a run agrees with human raters: the share of words flagged, in percent, and Pearson's correlation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from recipe.corpus.utterance import Utterance
from recipe.reading.human_scores import Rated, Ratings
from recipe.reading.results import Judged
from recipe.scoring.bootstrap import Bootstrap
from recipe.scoring.rates import Row

_LINES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_BLOCK = 500  # replications at a time

Sums = NDArray[np.float64]


def human_tables(
    groups: Mapping[str, Sequence[Utterance]],
    judged: Mapping[str, Sequence[Judged]],
    ratings: Ratings,
    bootstrap: Bootstrap,
) -> dict[str, list[Row]]:
    """An utterance that was not judged counts as not read. The first group holds all."""

    def pairs(utterance: Utterance) -> list[tuple[Rated, Judged]]:
        words = judged.get(utterance.id, ())
        return [(rated, words[at] if at < len(words) else Judged()) for at, rated in ratings[utterance.id].items()]

    rated = {name: [one for one in group if one.id in ratings] for name, group in groups.items()}
    everyone = next(iter(rated.values()))
    sums, rows = {one.id: _sums(pairs(one)) for one in everyone}, []
    for name, group in rated.items():
        units: dict[str, Sums] = {}
        for one in group:
            unit = one.speaker if bootstrap.unit == "speaker" else one.id
            units[unit] = units.get(unit, 0) + sums[one.id]
        if units:
            rows.append({"group": name, "utterances": len(group)} | _summary(np.array([*units.values()]), bootstrap))
    return {
        "reading_human": rows,
        "reading_strictness": list(_curve([pair for one in everyone for pair in pairs(one)])),
    }


def _sums(pairs: Sequence[tuple[Rated, Judged]]) -> Sums:
    """All that the figures need, in a form that adds up. A phone that our pronunciation lacks has its word's score."""
    phones = [
        (theirs, ours.score if at is None else ours.scores[at])
        for rated, ours in pairs
        for theirs, at in zip(rated.scores, rated.matched(ours.phones), strict=True)
    ]
    words = [(sum(rated.scores) / len(rated.scores), ours.score) for rated, ours in pairs]
    flags = [(r.is_wrong, r.is_wrong and not o.is_read, r.is_good, r.is_good and not o.is_read) for r, o in pairs]
    moments = [np.sum([(1, x, y, x * x, y * y, x * y) for x, y in scores], 0) for scores in (phones, words)]
    return np.concatenate([np.sum(flags, 0), *moments])


def _figures(sums: Sums) -> dict[str, Sums]:
    """Of each row of sums."""
    wrong, found, good, flagged, *moments = sums.T
    with np.errstate(all="ignore"):
        figures = {"wrong_flagged": 100 * found / wrong, "good_flagged": 100 * flagged / good}
        for name, (count, x, y, xx, yy, xy) in (("phone_correlation", moments[:6]), ("word_correlation", moments[6:])):
            spreads = np.array([count * xx - x * x, count * yy - y * y])
            figures[name] = (count * xy - x * y) / np.sqrt(np.where(spreads > 1e-9 * count**2, spreads, np.nan).prod(0))
    return figures


def _summary(units: Sums, bootstrap: Bootstrap) -> Row:
    total, random, size = units.sum(0), np.random.default_rng(bootstrap.seed), len(units)
    blocks = (min(_BLOCK, bootstrap.replications - done) for done in range(0, bootstrap.replications, _BLOCK))
    drawn = _figures(np.concatenate([random.multinomial(size, np.full(size, 1 / size), n) @ units for n in blocks]))
    row: Row = {"words": int(total[10]), "wrong": int(total[0]), "good": int(total[2])}
    for name, (value,) in _figures(total[None]).items():
        defined = drawn[name][np.isfinite(drawn[name])]
        low, high = np.percentile(defined, [2.5, 97.5]) if size > 1 and len(defined) else (np.nan, np.nan)
        digits = 3 if name.endswith("correlation") else 2
        row |= {name + end: round(float(x), digits) for end, x in (("", value), ("_low", low), ("_high", high))}
    return row


def _curve(pairs: Sequence[tuple[Rated, Judged]]) -> Iterator[Row]:
    wrong = np.array([ours.confidence for rated, ours in pairs if rated.is_wrong])
    good = np.array([ours.confidence for rated, ours in pairs if rated.is_good])
    for line in _LINES:
        found, flagged = (round(100 * float((x < line).mean()), 2) if len(x) else np.nan for x in (wrong, good))
        yield {"strictness": line, "wrong_flagged": found, "good_flagged": flagged}
