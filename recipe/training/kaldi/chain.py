"""Lattice-free MMI training, in the manner of Kaldi's `chain/train.py`: parallel SGD with model averaging."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass

from recipe.errors import JobError
from recipe.training.kaldi.examples import SUBSAMPLING, Examples
from recipe.training.kaldi.network import XENT_WEIGHT, Network
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Chain

log = logging.getLogger(__name__)

_OBJECTIVE = f"--leaky-hmm-coefficient=0.1 --xent-regularize={XENT_WEIGHT} --l2-regularize=0"
_COMBINED = 6  # the last networks that may be averaged into the final one
_SHUFFLED = 200_000  # far more than an archive holds; with no buffer size at all, Kaldi ignores the seed
# Each minibatch allocates and frees large matrices. These keep glibc from handing their pages back every time.
_ALLOCATOR = "MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=4000000000"


def learning_rate(settings: Chain, iteration: int, iterations: int) -> float:
    """It falls exponentially. Averaging n networks divides each one's step by n, so each goes n times as far."""
    first, last = settings.learning_rate
    return settings.parallel * first * (last / first) ** (iteration / max(1, iterations - 1))


@dataclass(frozen=True)
class ChainTrainer:
    work: Steps
    settings: Chain
    network: Network
    examples: Examples
    tree: str
    seed: int

    @property
    def iterations(self) -> int:
        return self.settings.epochs * self.examples.archives // self.settings.parallel

    def train(self) -> str:
        """The step with `final.mdl`. An interrupted run goes on after its last whole iteration."""
        s = self.settings
        inputs = (self.network, self.examples, s.epochs, s.learning_rate, s.minibatch, s.parallel, s.gpu, self.seed)
        return self.work.step("chain", inputs, self._make, resumes=True)

    def _make(self, step: str) -> None:
        folder = self.work / step
        done = max((int(path.stem) for path in folder.glob("*.raw")), default=0)
        for iteration in range(done, self.iterations):
            self._iterate(step, iteration)
            (folder / f"{iteration + 1 - _COMBINED}.raw").unlink(missing_ok=True)
        self._combine(step)

    def _iterate(self, step: str, iteration: int) -> None:
        settings, archives = self.settings, self.examples.archives
        # Networks that leave a random start by different ways cannot be averaged, so the first iteration has one.
        jobs = settings.parallel if iteration else 1
        rate = learning_rate(settings, iteration, self.iterations) * jobs / settings.parallel
        epoch, first = divmod(iteration * settings.parallel, archives)
        archive, seed = f"$(({first}+JOB-1))", f"--srand=$(({self.seed + iteration * settings.parallel}+JOB))"
        start = f"{step}/{iteration}.raw" if iteration else f"{self.network.step}/0.raw"
        cache = f"--write-cache={step}/JOB.cache.new" + f" --read-cache={step}/cache" * bool(iteration)
        self.work.submit(
            step,
            f"train.{iteration}",
            jobs,
            f"cat {self.examples.step}/egs.{archive}.* | "
            f"nnet3-chain-copy-egs --frame-shift=$((({archive}+{epoch})%{SUBSAMPLING})) ark:- ark:- | "
            f"nnet3-chain-shuffle-egs --buffer-size={_SHUFFLED} {seed} ark:- ark:- | {self._merge} | "
            f"env {_ALLOCATOR} nnet3-chain-train {self._device} {_OBJECTIVE} {seed} {cache} --max-param-change=2 "
            f"--apply-deriv-weights=false --l2-regularize-factor={1 / jobs} "
            f"'nnet3-copy --learning-rate={rate:.6g} {start} - |' {self.examples.step}/den.fst ark:- {step}/JOB.part",
            gpu=settings.gpu,
        )
        report = self.work / step / "log" / f"train.{iteration}.1.log"
        found = re.search(r"objective function for 'output' is (-?\d\S*)", report.read_text(errors="replace"))
        if not found:
            raise JobError(f"training diverged or had too few examples. Lower 'learning_rate' or 'minibatch': {report}")
        parts = " ".join(f"{step}/{job}.part" for job in range(1, jobs + 1))
        self.work.run(
            step,
            "average",
            f"nnet3-average {parts} {step}/next",
            f"mv {step}/1.cache.new {step}/cache",
            f"mv {step}/next {step}/{iteration + 1}.raw",
        )
        log.info("training: iteration %d of %d, objective %s", iteration + 1, self.iterations, found[1])

    def _combine(self, step: str) -> None:
        """This also measures the statistics of batch normalisation afresh. The cross-entropy output is dropped."""
        last = range(self.iterations, max(0, self.iterations - _COMBINED), -1)
        self.work.submit(
            step,
            "combine",
            1,
            f"cat {self.examples.step}/egs.0.* | nnet3-chain-subset-egs --n=1000 ark:- ark:- | {self._merge} | "
            f"env {_ALLOCATOR} nnet3-chain-combine {self._device} {_OBJECTIVE} --max-objective-evaluations=3 "
            f"{self.examples.step}/den.fst {' '.join(f'{step}/{number}.raw' for number in last)} ark:- - | "
            "nnet3-copy '--edits=remove-output-nodes name=output-xent; remove-orphans' - - | "
            f"nnet3-am-init {self.tree}/transitions - {step}/final.mdl",
            gpu=self.settings.gpu,
        )

    @property
    def _merge(self) -> str:
        size = self.settings.minibatch
        return f"nnet3-chain-merge-egs --minibatch-size={size},{size // 2} ark:- ark:-"

    @property
    def _device(self) -> str:
        return f"--use-gpu={'wait' if self.settings.gpu else 'no'}"
