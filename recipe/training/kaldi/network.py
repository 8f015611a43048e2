"""The untrained network: fixed input and output layers around the hidden ones that the user describes."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from recipe.errors import Location, RecipeError
from recipe.files import write_text
from recipe.text.encodings import read_lines
from recipe.training.kaldi.features import FrontEnd
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Chain

XENT_WEIGHT = 0.1  # of the cross-entropy output, which only steadies training

_INPUT = """\
input name=input dim={cepstra}
idct-layer name=idct input=input dim={cepstra} cepstral-lifter={lifter} affine-transform-file={step}/idct.mat
batchnorm-component name=bands
no-op-component name=mask
no-op-component name=spliced input=Append(-3,-2,-1,0,1,2,3{ivector})
"""
_OUTPUTS = """\
output-layer name=output input={last} dim={pdfs} include-log-softmax=false l2-regularize=0.01
output-layer name=output-xent input={last} dim={pdfs} learning-rate-factor={factor} l2-regularize=0.01
"""


class Network(NamedTuple):
    step: str  # holds 0.raw
    left_context: int
    right_context: int


def read_layers(path: Path) -> list[str]:
    layers = []
    for location, line in read_lines(path):
        if layer := line.partition("#")[0].strip():
            if layer.split()[0] in ("input", "output", "output-layer"):
                raise RecipeError("the recipe adds the inputs and outputs. List the hidden layers only.", location)
            if not _name(layer):
                raise RecipeError("the layer has no name. Write: TYPE name=NAME OPTION=VALUE ...", location)
            layers.append(layer)
    if not layers:
        raise RecipeError("lists no layers.", Location(path))
    return layers


def network_step(work: Steps, settings: Chain, front_end: FrontEnd, tree: str, seed: int) -> Network:
    """The cepstra are turned back into bands, so that masking hides a range of frequencies."""
    layers = read_layers(settings.network_file)
    cepstra = front_end.options.get("num-ceps", "13")

    def make(step: str) -> None:
        pdfs = (work / tree / "info").read_text().split()[1]
        lifter = front_end.options.get("cepstral-lifter", "22")
        ivector = ",Scale(0.4,ReplaceIndex(ivector,t,0))" if settings.ivectors else ""
        text = f"input name=ivector dim={settings.ivectors.dimension}\n" if settings.ivectors else ""
        text += _INPUT.format(cepstra=cepstra, lifter=lifter, step=step, ivector=ivector)
        text += "".join(f"{layer}\n" for layer in layers)
        text += _OUTPUTS.format(last=_name(layers[-1]), pdfs=pdfs, factor=0.5 / XENT_WEIGHT)
        write_text(work / step / "network.xconfig", text)
        mask = f"type=GeneralDropoutComponent dim={cepstra} specaugment-max-proportion={settings.frequency_mask}"
        write_text(work / step / "mask.config", f"component name=mask {mask}\n" if settings.frequency_mask else "")
        work.run(
            step,
            "init",
            f"python3 steps/nnet3/xconfig_to_configs.py --xconfig-file {step}/network.xconfig --config-dir {step}",
            f"nnet3-init --srand={seed} {step}/final.config - | nnet3-init - {step}/mask.config {step}/0.raw",
        )

    ivectors = settings.ivectors and settings.ivectors.dimension
    step = work.step("network", (layers, front_end, settings.frequency_mask, ivectors, tree, seed), make)
    found = dict(line.split("=") for line in (work / step / "vars").read_text().split())
    return Network(step, int(found["model_left_context"]), int(found["model_right_context"]))


def _name(layer: str) -> str | None:
    match = re.search(r"\sname=(\S+)", layer)
    return match[1] if match else None
