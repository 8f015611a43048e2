"""`run`: an experiment, from data to report."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from recipe.cli.outputs import add_force_option
from recipe.errors import Location, RecipeError
from recipe.locations import bundled

_STAGES = "stages: 0 data, 1 features, 2 model, 3 graph, 4 decode, 5 score, 6 report. Only stale work is redone."


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("run", help="run an experiment", description="Run an experiment.", epilog=_STAGES)
    add = parser.add_argument
    add("config", nargs="?", type=Path, help="an experiment file (default: the cockpit experiment, conf/default.yaml)")
    add("--stage", type=int, choices=range(7), metavar="N", help="redo this stage and all after it")
    add("--stop-stage", type=int, choices=range(7), default=6, metavar="N", help="stop after this stage")
    add("--exp", type=Path, metavar="DIR", help="where the output goes (default: exp/<config name>)")
    add("--nj", type=int, metavar="N", help="how many jobs run at once")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting, as in search.beam=20")
    add("--engine", choices=("embedded", "kaldi"))
    add("--container", choices=("docker", "podman", "apptainer"), help="where Kaldi runs; implies --engine kaldi")
    add("--cluster", choices=("local", "slurm"))
    add_force_option(parser)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> int:
    from recipe.experiment.config.file import load_config

    if args.stage is not None and args.stage > args.stop_stage:
        raise RecipeError(f"--stage {args.stage} comes after --stop-stage {args.stop_stage}. Change one of them.")
    path = args.config or bundled("conf/default.yaml")
    if not path.exists() and not path.is_absolute() and bundled(str(path)).is_file():
        path = bundled(str(path))
    engine = args.engine or (args.container and "kaldi")
    flags = {"engine": engine, "container": args.container, "cluster": args.cluster, "nj": args.nj}
    config = load_config(path, [*args.set, *(f"{key}={value}" for key, value in flags.items() if value is not None)])
    folder = (args.exp or Path("exp", path.stem)).resolve()
    if folder.is_file():
        raise RecipeError("is a file. Give --exp a folder.", Location(folder))

    from recipe.experiment.driver import run_experiment
    from recipe.experiment.workspace import SCORE

    try:
        run_experiment(config, folder, args.stage, args.stop_stage, path, args.force)
    except OSError as error:
        error.filename = error.filename or str(folder)  # a failed write names no file
        raise
    if args.stop_stage >= SCORE:
        from recipe.cli.table import print_results

        print_results(folder)
    return 0
