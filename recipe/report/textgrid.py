"""A reading as a TextGrid, which Praat shows under the waveform."""

from __future__ import annotations

from collections.abc import Iterable

from recipe.reading.results import Reading

Interval = tuple[float, float, str]


def textgrid(reading: Reading, duration: float) -> str:
    """Praat's long text format, with the tiers said, prompt, miscues and phones."""
    timed = [(e.start, e.end, e) for e in reading.events if e.start is not None and e.end is not None]
    tiers: dict[str, Iterable[Interval]] = {
        "said": [(start, end, event.text) for start, end, event in timed],
        "prompt": [(start, end, reading.words[e.index].text) for start, end, e in timed if e.kind != "noise"],
        "miscues": _miscues(reading),
        "phones": [(phone.start, phone.end, phone.text) for word in reading.words for phone in word.phones],
    }
    duration = max([duration, *(end for _, end, _ in timed)])
    extent = ["xmin = 0", f"xmax = {duration:.3f}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *extent]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, intervals) in enumerate(tiers.items(), 1):
        filled = _filled(intervals, round(duration, 3))
        tier = ['class = "IntervalTier"', f'name = "{name}"', *extent, f"intervals: size = {len(filled)}"]
        for at, (start, end, text) in enumerate(filled, 1):
            quoted = text.replace('"', '""')
            tier += [f"intervals [{at}]:", f"    xmin = {start:.3f}", f"    xmax = {end:.3f}", f'    text = "{quoted}"']
        lines += [f"    item [{number}]:", *(f"        {line}" for line in tier)]
    return "\n".join(lines) + "\n"


def _miscues(reading: Reading) -> Iterable[Interval]:
    """Words that were left out have no time, so their miscue goes with the word after them."""
    left_out = None
    for event in reading.events:
        if event.start is None or event.end is None:
            left_out = event.kind
        elif left_out or event.kind != "correct":
            yield event.start, event.end, left_out or event.kind
            left_out = None


def _filled(intervals: Iterable[Interval], duration: float) -> list[Interval]:
    """Praat wants neither gaps nor overlaps. Noise can lie inside a word of several parts; the word is kept."""
    filled, time = [], 0.0
    for start, end, text in sorted(intervals):
        if end > start >= time:
            filled += [(time, start, "")] * (start > time) + [(start, end, text)]
            time = end
    return filled + [(time, duration, "")] * (time < duration)
