"""A Kaldi model, from whichever layout it came in."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import msgspec

from recipe.acoustic.hmm import Hmm
from recipe.acoustic.kaldi.folder.contents import Contents, frontend_contents
from recipe.acoustic.kaldi.folder.frontend import find_frontend
from recipe.acoustic.kaldi.folder.layout import Layout, find_layout
from recipe.acoustic.kaldi.folder.metadata import FORMAT, Card, read_card, read_mfa
from recipe.acoustic.kaldi.folder.phones import LEXICONS, ModelLang
from recipe.acoustic.kaldi.formats.header import RECURRENT_CHUNK, RUN_UP, Header, read_header
from recipe.acoustic.kaldi.formats.options import read_options
from recipe.acoustic.kaldi.formats.stream import reading
from recipe.acoustic.kaldi.formats.transitions import read_transitions
from recipe.acoustic.kaldi.formats.tree import read_tree
from recipe.acoustic.model import Acoustics, Calibration, Model
from recipe.errors import Location, RecipeError
from recipe.files import StrPath, digest, file_digest
from recipe.lexicon.dictionary import Lexicon, english_lexicon, lexicon_text
from recipe.text.encodings import read_text

_CHAIN_SUBSAMPLING = 3
# For a model that brings none: roughly between right and wrong sentences of AN4's development speakers.
_CALIBRATION, _CHAIN_CALIBRATION = Calibration(midpoint=-6.0, slope=1.0), Calibration(midpoint=-1.0, slope=4.0)


def open_model(path: StrPath, lexicon: Path | None = None, feature_config: Path | None = None) -> Model:
    """`lexicon` and `feature_config` replace what the folder has, or supply what it lacks."""
    return KaldiModel(Path(path), lexicon, feature_config)


class KaldiModel(Model):
    def __init__(self, path: Path, lexicon: Path | None, feature_config: Path | None) -> None:
        self._path, self._layout = path, find_layout(path)
        self._home = self._layout.home
        self._header = read_header(self._home / "final.mdl")
        self._card, mfa = read_card(self._layout), read_mfa(self._layout)
        recovered = _recovered(self._layout, lexicon)
        self._tree = self._layout.find("tree") or (recovered or self._home) / "tree"
        self._lang = ModelLang(self._layout, self._header.phones, mfa.meta if mfa else None, recovered)
        self._frontend = find_frontend(self._layout, self._header, self._card, mfa, feature_config)
        self._lexicon = Lexicon([lexicon]) if lexicon else None

        self.name = path.stem if path.suffix == ".zip" else (path if path.is_dir() else path.parent).resolve().name
        self.kind, self.phones = self._header.kind, self._lang.phones
        self.family = "GMM" if self.kind == "gmm" else "TDNN"
        self.sample_rate = self._frontend.features.rate
        self.subsampling = _subsampling(self._layout, self._header)
        self.frame_seconds = self.subsampling * self._frontend.features.shift / self.sample_rate
        self.live_past = 1.0 if self._header.looks_back else 0.0
        is_chain = self.kind == "nnet3" and (self._header.has_chain_topology or self.subsampling > 1)
        self.acoustic_scale = self.self_loop_scale = 1.0 if is_chain else 0.1
        self.verifier, self.rival_beam = ("chain", 5.0) if is_chain else ("gmm", 4.0)
        self.calibration = Calibration(*self._card.calibration or (_CHAIN_CALIBRATION if is_chain else _CALIBRATION))

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        contents = self._contents().items()
        return digest(*((name, file_digest(part) if isinstance(part, Path) else part) for name, part in contents))

    @cached_property
    def lexicon(self) -> Lexicon:  # type: ignore[override]
        if (lexicon := self._own_lexicon()) is None:
            remedy = "Give the model's dictionary as an extra lexicon, or put it beside final.mdl as lexicon.txt."
            raise RecipeError(f"has no lexicon. {remedy}", Location(self._path), "Or set 'lexicon' to it.")
        return lexicon

    def add_lexicons(self, paths: Sequence[Path]) -> None:
        own = self._own_lexicon()
        self.lexicon = self._lexicon = own.extended(paths) if own else Lexicon(paths)

    @cached_property
    def hmm(self) -> Hmm:
        with reading(self._home / "final.mdl") as stream:
            transitions = read_transitions(stream)
        return Hmm(read_tree(self._tree), transitions)

    @cached_property
    def acoustics(self) -> Acoustics:
        from recipe.acoustic.kaldi.folder.parameters import gmm_acoustics, network_acoustics

        if self.kind == "gmm":
            return gmm_acoustics(self._home, self._frontend, self.hmm.transitions, self._lang.silence_phones())
        return network_acoustics(self._home, self._frontend, self.hmm.transitions, self._header, self.subsampling)

    @cached_property
    def kaldi_scorer(self) -> str:  # type: ignore[override]
        if self.kind == "gmm":
            return "gmm-compute-likes"
        words = [f"nnet3-compute --use-gpu=no --use-priors=true --frame-subsampling-factor={self.subsampling}"]
        if self._header.looks_back or self._header.looks_ahead:
            words += [f"--frames-per-chunk={RECURRENT_CHUNK} --extra-left-context={RUN_UP}"]
            words += ["--extra-left-context-initial=0"]
        if self._header.looks_ahead:
            words += [f"--extra-right-context={RUN_UP} --extra-right-context-final=0"]
        return " ".join(words)

    def export(self, folder: Path) -> None:
        for name, part in (self._contents() | self._card_and_lexicon()).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(part, Path):
                shutil.copyfile(part, folder / name)
            else:
                (folder / name).write_text(part, encoding="utf-8")

    def _own_lexicon(self) -> Lexicon | None:
        return self._lexicon or self._lang.lexicon(self._card.lexicon)

    def _contents(self) -> Contents:
        """All that decoding reads, except the lexicon."""
        contents: Contents = {
            "final.mdl": self._home / "final.mdl",
            "tree": self._tree,
            "phones.txt": "".join(f"{name} {number}\n" for name, number in self.phones.symbols.items()),
            "phones/silence.csl": ":".join(map(str, self._lang.silence_phones())) + "\n",
            "phones/optional_silence.txt": self.phones.silence + "\n",
        }
        if self.kind == "nnet3":
            contents["frame_subsampling_factor"] = f"{self.subsampling}\n"
        elif aligner := self._layout.find("final.alimdl"):
            contents["final.alimdl"] = aligner
        return contents | frontend_contents(self._frontend)

    def _card_and_lexicon(self) -> Contents:
        paths, contents = self.lexicon.paths, Contents()
        is_english = paths == english_lexicon().paths
        if not is_english:
            entries = ((word, entry) for word in self.lexicon for entry in self.lexicon.lookup(word))
            lines = (f"{word} {probability:f} {' '.join(phones)}\n" for word, (phones, probability) in entries)
            contents["lexicon.txt"] = lexicon_text(paths[0]) if len(paths) == 1 else "".join(lines)
        cmvn = "online" if self._frontend.global_stats else "speaker"
        card = Card(FORMAT, "en-us" if is_english else "lexicon.txt", self.calibration, cmvn)  # type: ignore[arg-type]
        return contents | {"model.json": msgspec.json.encode(card).decode() + "\n"}


def _recovered(layout: Layout, lexicon: Path | None) -> Path | None:
    """What a small Vosk model lacks, unless it has been given both its tree and a lexicon."""
    lexicon = lexicon or layout.find(*LEXICONS, "/graph/phones/align_lexicon.*")
    if not (graph := layout.lookahead_graph) or (lexicon and layout.find("tree")):
        return None
    from recipe.acoustic.kaldi.vosk.recovery import recovered

    return recovered(layout, graph)


def _subsampling(layout: Layout, header: Header) -> int:
    """Zamia's and Vosk's oldest chain models do not say, and have Kaldi's default."""
    if header.kind == "gmm":
        return 1
    name, default = "frame-subsampling-factor", _CHAIN_SUBSAMPLING if header.has_chain_topology else 1
    if path := layout.find("frame_subsampling_factor"):
        text = read_text(path).strip()
    else:
        path = layout.find("conf/online.conf", "/conf/model.conf")
        text = str(read_options(path, {name: default}, ignore_others=True)[name])
    if not (text.isdecimal() and 0 < int(text) <= 100):
        raise RecipeError(f"the subsampling factor is '{text}'. Write a number such as 3.", Location(path or ""))
    return int(text)
