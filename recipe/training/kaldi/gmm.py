"""GMM training, by Kaldi's own scripts. Each step starts from the last alignments of the one before."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from recipe.text.tables import read_table
from recipe.training.items import Item
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Gmm, LdaMllt, Mono, Sat

# The passes on which Kaldi's scripts realign and estimate transforms, out of their usual 40 (mono) or 35.
_MONO_ALIGNMENTS = (*range(1, 11), 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 38)
_ALIGNMENTS = (10, 20, 30)
_TRANSFORMS = (2, 4, 6, 12)
_SILENCE_BOOST = 1.25  # from a flat start, it keeps the phones at the ends of words from learning silence


@dataclass(frozen=True)
class GmmTrainer:
    work: Steps
    data: str
    lang: str
    shards: int
    normalize_variance: bool

    def train(self, settings: Gmm, previous: str | None) -> str:
        def make(step: str) -> None:
            self.work.run(step, "train", self.command(settings, previous, step))

        return self.work.step(_kind(settings), (settings, previous or self._inputs), make)

    def command(self, settings: Gmm, previous: str | None, step: str) -> str:
        usual = 40 if isinstance(settings, Mono) else 35

        def passes(*numbers: int) -> str:
            scaled = {min(max(1, round(n * settings.iterations / usual)), settings.iterations - 1) for n in numbers}
            return f"'{' '.join(map(str, sorted(scaled)))}'"

        options = f"{self.work.cmd} --num-iters {settings.iterations} --max-iter-inc {passes(usual - 10)}"
        if not isinstance(settings, Sat):  # which takes it from the step before
            options += f" --cmvn-opts --norm-vars={str(self.normalize_variance).lower()}"
        if isinstance(settings, Mono):
            options += f" --nj {self.shards} --totgauss {settings.gaussians} --boost-silence {_SILENCE_BOOST}"
            options += f" --realign-iters {passes(*_MONO_ALIGNMENTS)}"
            return f"steps/train_mono.sh {options} {self.data} {self.lang} {step}"
        options += f" --realign-iters {passes(*_ALIGNMENTS)}"
        script = "deltas"
        if isinstance(settings, LdaMllt):
            script = "lda_mllt"
            options += f" --mllt-iters {passes(*_TRANSFORMS)} --dim {settings.dimension}"
            options += f" --splice-opts '--left-context={settings.splice} --right-context={settings.splice}'"
        elif isinstance(settings, Sat):
            script = "sat"
            options += f" --fmllr-iters {passes(*_TRANSFORMS)}"
        sizes = f"{settings.leaves} {settings.gaussians}"
        return f"steps/train_{script}.sh {options} {sizes} {self.data} {self.lang} {previous} {step}"

    def align(self, model: str, data: str) -> str:
        """Write `phones`: for each utterance of `data` that could be aligned, its phones and their lengths."""
        script = "align_fmllr" if (self.work / model / "final.alimdl").exists() else "align_si"

        def make(step: str) -> None:
            self.work.run(
                step,
                "align",
                f"steps/{script}.sh {self.work.cmd} --nj {self.shards} {data} {self.lang} {model} {step}",
                f"gunzip -c {step}/ali.*.gz | ali-to-phones --write-lengths {step}/final.mdl ark:- ark,t:{step}/phones",
            )

        return self.work.step("alignment", (model, data), make)

    def unaligned(self, model: str, items: Sequence[Item]) -> list[str]:
        """The user's ids of the utterances that the model's last passes went without."""
        counts = self.work / model / "aligned"
        if not counts.exists():
            listing = f"gunzip -c {model}/ali.*.gz | ali-to-phones {model}/final.mdl ark:- ark,t:{model}/aligned.new"
            self.work.run(model, "aligned", listing, f"mv {model}/aligned.new {model}/aligned")
        aligned = read_table(counts)
        return [item.original for item in items if item.name not in aligned]

    @property
    def _inputs(self) -> object:
        return self.data, self.lang, self.shards, self.normalize_variance


def _kind(settings: Gmm) -> str:
    return str(settings.__struct_config__.tag)
