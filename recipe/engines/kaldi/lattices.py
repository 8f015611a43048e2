"""Kaldi's lattice decoders, with the embedded engine's retries and insertion penalty."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recipe.acoustic.model import Ids, Model
from recipe.decoding.options import MIN_ACTIVE, RETRY_FACTORS, SearchOptions
from recipe.decoding.paths import Candidate
from recipe.engines.kaldi.bench import Bench
from recipe.engines.lattice import Lattice, parse_lattices
from recipe.fst import FstArrays, read_symbols, serialize

BINARIES = ("latgen-faster-mapped", "lattice-to-nbest", "nbest-to-linear", "lattice-prune", "lattice-add-penalty")

_SHARED_BYTES = 10_000_000  # a graph whose copies would take more has a call of the decoder to itself
_NO_ALTERNATIVES = 0.5  # as a lattice beam; the best path does not depend on it


class Found(NamedTuple):
    transitions: Ids
    alternatives: list[Candidate]  # the best path's first
    lattice: Lattice | None = None


class LatticeSearch:
    """One job's searches. Utterances go by keys that are safe in Kaldi's tables."""

    def __init__(self, bench: Bench, model: Model) -> None:
        self._bench, self._default_scale, self._default_beam = bench, model.acoustic_scale, model.beam
        self._rival_beam = model.rival_beam
        self._penalized: dict[tuple[Path, float], Path] = {}
        self._labels = lru_cache(maxsize=256)(_labels)

    def run(
        self,
        decoder: tuple[str, str],
        inputs: Mapping[str, str],
        graphs: Mapping[str, Path],
        options: SearchOptions,
        keep: bool = False,
    ) -> tuple[dict[str, Found], float]:
        """The utterances that reached a final state, and the CPU seconds.

        `decoder` is a program and its model; `inputs` says where the matrix that it reads is, for each key.
        `keep` asks for their lattices too.
        """
        found: dict[str, Found] = {}
        seconds = 0.0
        for factor in (1, *RETRY_FACTORS):
            left = {key: graphs[key] for key in inputs if key not in found}
            for source, keys in self._calls(left, options.insertion_penalty):
                self._bench.write("inputs.scp", (f"{key} {inputs[key]}" for key in keys))
                seconds += self._bench.run(*self._commands(decoder, source, options, factor, keep))
                found |= self._read(graphs, options.acoustic_scale(self._default_scale))
                for key, lattice in self._kept() if keep else ():
                    found[key] = found[key]._replace(lattice=lattice.relabelled(self._labels(graphs[key])))
        return found, seconds

    def _calls(self, graphs: Mapping[str, Path], penalty: float) -> Iterator[tuple[str, list[str]]]:
        """Set up the graphs of each call of the decoder, and yield its graph argument and its keys."""
        users = defaultdict(list)
        for key, folder in graphs.items():
            users[folder].append(key)
        small = {}
        for folder, keys in users.items():
            if len(users) == 1 or len(keys) * (folder / "HCLG.fst").stat().st_size > _SHARED_BYTES:
                self._bench.link("HCLG.fst", self._graph_file(folder, penalty))
                yield "HCLG.fst", keys
            else:
                small[folder] = keys
        if small:
            with (self._bench / "HCLG.ark").open("wb") as archive:
                for folder, keys in small.items():
                    fst = serialize(_with_penalty(folder, penalty).to_fst()).tobytes()
                    archive.writelines(f"{key} ".encode() + fst for key in keys)
            yield "ark:HCLG.ark", [key for keys in small.values() for key in keys]

    def _graph_file(self, folder: Path, penalty: float) -> Path:
        if not penalty:
            return folder / "HCLG.fst"
        if (folder, penalty) not in self._penalized:
            self._penalized[folder, penalty] = path = self._bench / f"penalized.{len(self._penalized)}.fst"
            _with_penalty(folder, penalty).write(path)
        return self._penalized[folder, penalty]

    def _commands(
        self, decoder: tuple[str, str], source: str, options: SearchOptions, factor: int, keep: bool
    ) -> list[str]:
        program, model = decoder
        scale = f"--acoustic-scale={options.acoustic_scale(self._default_scale):.9g}"
        most = min(options.max_active * factor, 2**31 - 1)
        beam = (options.beam or self._default_beam) * factor
        limits = f"--beam={beam:g} --max-active={most} --min-active={min(MIN_ACTIVE, most - 1)}"
        width = max(options.lattice_beam * (options.nbest > 1), self._rival_beam * bool(options.rivals))
        lattice, count = f"--lattice-beam={width:g}", max(options.nbest, 1 + (options.rivals or 0))
        if keep:
            lattice = f"--lattice-beam={max(width, options.lattice_beam):g}"
        elif count == 1:
            lattice = f"--lattice-beam={_NO_ALTERNATIVES} --determinize-lattice=false"
        # A wider lattice than the alternatives need would give verification more rivals.
        narrowed = [f"lattice-prune {scale} --beam={width:g} ark:- ark:- |"] * (
            keep and 0 < width < options.lattice_beam
        )
        # As in Kaldi's own lattices, the penalty is left for scoring to add.
        kept = [
            f"lattice-prune {scale} --beam={options.lattice_beam:g} ark:lattices ark:- |",
            f"lattice-add-penalty --word-ins-penalty={-options.insertion_penalty:.9g} ark:- ark,t:kept",
        ]
        return [
            # Status 1 says only that no utterance reached a final state; an error gives 255.
            f"{program} {scale} {limits} {lattice} {model} {source} scp:inputs.scp ark:lattices || [ $? = 1 ]",
            "if [ -s lattices ]; then",
            "cat lattices |",
            *narrowed,
            f"lattice-to-nbest {scale} --n={count} ark:- ark:- |",
            "nbest-to-linear ark:- ark,t:transitions ark,t:words ark,t:graph_costs ark,t:sound_costs",
            *kept * keep,
            "fi",
        ]

    def _kept(self) -> Iterator[tuple[str, Lattice]]:
        if (self._bench / "lattices").stat().st_size:
            with (self._bench / "kept").open(encoding="ascii") as lines:
                yield from parse_lattices(lines)

    def _read(self, graphs: Mapping[str, Path], scale: float) -> dict[str, Found]:
        found: dict[str, Found] = {}
        if (self._bench / "lattices").stat().st_size:
            tables = map(self._bench.table, ("transitions", "words", "graph_costs", "sound_costs"))
            transitions, words, graph_costs, sound_costs = tables
            for entry in words:
                key = entry.rpartition("-")[0]
                if key not in found:
                    found[key] = Found(np.array(transitions[entry].split(), np.int32), [])
                labels = tuple(map(self._labels(graphs[key]).__getitem__, words[entry].split()))
                cost = float(graph_costs[entry]) + scale * float(sound_costs[entry])
                found[key].alternatives.append(Candidate(labels, cost))
        return found


def _labels(folder: Path) -> dict[str, str]:
    return {str(number): label for label, number in read_symbols(folder / "words.txt").items()}


def _with_penalty(folder: Path, penalty: float) -> FstArrays:
    """In the graph, the penalty steers the search; `lattice-add-penalty` would only rank what survived."""
    hclg = FstArrays.read(folder / "HCLG.fst")
    hclg.arcs["cost"][hclg.arcs["olabel"] > 0] += penalty
    return hclg
