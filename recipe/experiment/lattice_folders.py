"""The lattices of a run, laid out as Kaldi's scoring and rescoring scripts expect them."""

from __future__ import annotations

import gzip
import os
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from pathlib import Path

from recipe.disk_table import DiskTable
from recipe.experiment.config.schema import Point
from recipe.experiment.runs import Search, describe
from recipe.fst import read_symbols, write_symbols
from recipe.text.tables import read_table
from recipe.wordgraph import EPSILON

_NOTHING = gzip.compress(b"", mtime=0)  # gzip's files may be joined, but not empty


def write_lattice_folder(
    work: Path,
    searches: Sequence[Search],
    number: int,
    point: Point,
    graphs: Sequence[Path],
    model: Path,
    data: Path,
) -> None:
    """For the point `number` of the grid. `model` is the prepared folder, and `data` the set as Kaldi's directory."""
    links = {name: model / name for name in ("final.mdl", "tree", "frame_subsampling_factor")}
    links |= {"data": data} | ({"graph": graphs[0]} if len(graphs) == 1 else {})
    for name, target in links.items():
        if target.exists():
            (work / name).symlink_to(os.path.relpath(target.resolve(), work.resolve()))
    if len(graphs) > 1:  # each numbers its words in its own way
        words = {word for graph in graphs for word in read_symbols(graph / "words.txt")} - {EPSILON}
        (work / "graph").mkdir()
        write_symbols({word: at for at, word in enumerate([EPSILON, *sorted(words)])}, work / "graph/words.txt")
    if point:
        (work / "settings").write_text(describe(point) + "\n")
    _write_archives(work / "decode", searches, number, data, read_symbols(work / "graph/words.txt"))


def split_speakers(sizes: Sequence[int], jobs: int) -> list[int]:
    """Each speaker's job, from 0, given how many utterances each has.

    Kaldi's scripts pair `lat.N.gz` with part N of `utils/split_data.sh`, so this must decide as that does: equal runs
    of speakers, whose borders then move for as long as that evens out two neighbours.
    """
    borders = [-(-job * len(sizes) // jobs) for job in range(jobs + 1)]
    before, earlier = list(accumulate(sizes, initial=0)), list[int]()

    def imbalance(border: int, place: int) -> int:
        return abs(before[borders[border - 1]] + before[borders[border + 1]] - 2 * before[place])

    while earlier != borders:
        earlier = borders.copy()
        for job in range(jobs):
            for border, step in ((job + 1, -1), (job, 1)):  # its last speaker may leave, and then its first
                here = borders[border]
                if 0 < border < jobs and imbalance(border, here + step) < imbalance(border, here):
                    borders[border] += step
    return [job for job, (first, last) in enumerate(pairwise(borders)) for _ in range(first, last)]


def _write_archives(
    folder: Path, searches: Sequence[Search], point: int, data: Path, numbers: Mapping[str, int]
) -> None:
    """As many as there are shards, or speakers if those are fewer. They go by the data directory's ids."""
    keys = {id: key for key, id in read_table(data / "utt2original").items()}
    speakers = [names.split() for names in read_table(data / "spk2utt").values()]
    count = min(len(searches), len(speakers))
    entries = DiskTable[bytes]()
    for search in searches:
        for id, lattice in search.lattices(point):
            entries.setdefault(keys[id], gzip.compress(lattice.text(keys[id], numbers).encode(), 6, mtime=0))
    folder.mkdir()
    for job, names in zip(split_speakers(list(map(len, speakers)), count) if count else (), speakers, strict=True):
        with (folder / f"lat.{job + 1}.gz").open("ab") as archive:
            archive.writelines(entries.get(name, _NOTHING) for name in names)
    (folder / "num_jobs").write_text(f"{count}\n")
