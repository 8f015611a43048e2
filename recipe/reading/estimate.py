"""The weights of the miscues, counted in transcribed readings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from recipe.lexicon.dictionary import Lexicon
from recipe.reading.moves import MISCUES
from recipe.reading.options import PAPER_WEIGHTS, MiscueSettings
from recipe.reading.prompt import parse_prompt
from recipe.reading.tagging import Tag, Tagger, transcript_labels

_PRIOR_WORDS = 100  # Rouhe's weights count as much as this many words read, so that no path gets none
_PRIOR_JUMPS = 5


def estimate_weights(readings: Iterable[tuple[str, str]], lexicon: Lexicon | None = None) -> MiscueSettings:
    """From pairs of a prompt and a transcript."""
    tagged = (Tagger(parse_prompt(prompt, lexicon)).tag(transcript_labels(said, lexicon)) for prompt, said in readings)
    return weights_of(count_moves(tagged))


def count_moves(readings: Iterable[Sequence[Tag]]) -> Counter[str]:
    """Those of each kind, and as `beyond` how much longer than the shortest the jumps are."""
    counts: Counter[str] = Counter()
    for tags in readings:
        counts.update(tag.kind for tag in tags)
        position = 0
        for at, (kind, index, _) in enumerate(tags):
            if kind == "jump_forward":
                counts["beyond"] += tags[at + 1].index - index - 2
            elif kind == "jump_backward":
                counts["beyond"] += position - index - 2
            if kind not in ("noise", "truncation"):
                position = index + 1
    return counts


def weights_of(counts: Counter[str]) -> MiscueSettings:
    """Each kind's count, relative to that of the correct words.

    Jump lengths are taken as geometric, and a jump's weight is that of the shortest.
    """
    prior, jumps = PAPER_WEIGHTS, counts["jump_forward"] + counts["jump_backward"]
    correct = counts["correct"] - counts["skip"] - counts["jump_forward"]  # the word after a gap is the gap's move
    mean = counts["beyond"] / max(jumps, 1)
    decay = (jumps * mean / (1 + mean) + _PRIOR_JUMPS * prior.decay) / (jumps + _PRIOR_JUMPS)
    decay = max(round(decay, 3), 0.01)
    targets = sum(decay**further for further in range(prior.window))
    weights = {}
    for kind in MISCUES:
        seen = counts[kind] / (targets if kind.startswith("jump") else 1)
        weight = (seen * prior.correct + _PRIOR_WORDS * getattr(prior, kind)) / (correct + _PRIOR_WORDS)
        weights[kind] = float(f"{weight:.3g}")
    return replace(prior, decay=decay, **weights)
