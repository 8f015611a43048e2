"""Finding Kaldi, on the host or in an image: its programs, and the scripts that training needs too."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from recipe.errors import RecipeError
from recipe.jobs.options import ContainerSettings
from recipe.locations import bundled

SCRIPTS = "egs/wsj/s5"  # in a checkout: the folder with steps and utils
USUAL = ContainerSettings().kaldi_root
OWN = str(bundled(".kaldi"))  # where `make kaldi` installs
GET_CHECKOUT = (
    "Get a checkout, which need not be built, and name it:\n"
    "  git clone --depth 1 https://github.com/kaldi-asr/kaldi\n"
    '  export KALDI_CHECKOUT="$PWD/kaldi"'
)

# Puts the programs of KALDI_ROOT on the PATH. It is a source tree, a folder with `bin`, or empty.
ACTIVATE = """\
if [ -f "$KALDI_ROOT/tools/config/common_path.sh" ]; then
  [ -f "$KALDI_ROOT/tools/env.sh" ] && . "$KALDI_ROOT/tools/env.sh"
  export PATH="$KALDI_ROOT/tools/openfst/bin:$PATH"
  . "$KALDI_ROOT/tools/config/common_path.sh"
elif [ -n "$KALDI_ROOT" ]; then
  export PATH="$KALDI_ROOT/bin:$PATH"
fi
"""
# One line for each place that has something of Kaldi. Its programs tell their version only in a message.
_PROBE = f"""\
for root in "$@" ${{KALDI_ROOT:+"$KALDI_ROOT"}} "$CONDA_PREFIX" ""; do (
  tree= scripts= conda=; export KALDI_ROOT=$root
  [ -f "$root/tools/config/common_path.sh" ] && tree=yes
  [ -d "$root/{SCRIPTS}/utils" ] && scripts=yes
  [ -z "$root" -o -n "$tree" -o -x "$root/bin/tree-info" ] || exit
  {ACTIVATE}
  program=$(type -P tree-info) version=$(cat "$root/src/.version")
  [ -d "${{program%/*}}/../conda-meta" ] && conda=yes
  pattern='tree-info\\[([^]]+)\\]'
  [[ $(tree-info /dev/null 2>&1) =~ $pattern ]] && version=${{BASH_REMATCH[1]}}
  printf '\\nfound'; printf '\\t%s' "$root" "${{program%/*}}" "$version" "$conda" "$scripts"; echo
) 2>/dev/null || true; done
"""

Ask = Callable[..., list[str]]  # runs a bash script with arguments where Kaldi would run, and gives its lines


class Installation(NamedTuple):
    root: str  # for ACTIVATE
    checkout: str | None
    version: str
    origin: str  # of the programs, for people


class _Place(NamedTuple):
    root: str
    programs: str  # the folder of one of them
    version: str
    conda: str  # this and the next are empty for no
    scripts: str

    @property
    def origin(self) -> str:
        if self.conda:
            return f"conda environment {os.path.dirname(self.programs)}"
        in_tree = self.root and self.programs in ("", f"{self.root}/src/bin")
        return f"source tree {self.root}" if in_tree else f"folder {self.programs}"


def named_checkout() -> str | None:
    """The checkout in KALDI_CHECKOUT, which is on the host."""
    if not (given := os.environ.get("KALDI_CHECKOUT")):
        return None
    folder = os.path.abspath(os.path.expanduser(given))
    if not all(os.path.isdir(os.path.join(folder, SCRIPTS, name)) for name in ("steps", "utils")):
        raise RecipeError(f"KALDI_CHECKOUT is {folder}, which lacks {SCRIPTS}/steps or utils. {GET_CHECKOUT}")
    return folder


def on_host(ask: Ask) -> Installation:
    named = (given := os.environ.get("KALDI_ROOT")) and os.path.abspath(given)
    places = _places(ask, [named, OWN, USUAL] if named else [OWN, USUAL])
    if named and named not in (place.root for place in places):
        remedy = "Set KALDI_ROOT to a source tree or a conda environment that holds Kaldi, or unset it."
        raise RecipeError(f"the Kaldi in {named} is missing. {remedy}")
    remedy = "Run `make kaldi`, activate a conda environment that has it, set KALDI_ROOT, or add --container docker."
    return _chosen(places, f"Kaldi's programs were not found. {remedy}")


def in_image(ask: Ask, settings: ContainerSettings) -> Installation:
    places, named = _places(ask, [settings.kaldi_root]), settings.kaldi_root
    remedy = "Set container_options.kaldi_root to its source tree or conda environment."
    problem = f"the Kaldi in {named} of the image '{settings.image}' is missing. {remedy}"
    if named != ContainerSettings().kaldi_root and named not in (place.root for place in places):
        raise RecipeError(problem)
    return _chosen(places, problem)


def _places(ask: Ask, roots: Sequence[str]) -> list[_Place]:
    rows = (line.split("\t") for line in ask(_PROBE, *roots))
    places = (_Place(*row[1:]) for row in rows if row[0] == "found" and len(row) == 1 + len(_Place._fields))
    return [place for place in places if place.root or place.programs]


def _chosen(places: Sequence[_Place], problem: str) -> Installation:
    """The first with programs. Failing that, a tree that is not built: what it lacks is named when it is needed."""
    if not places:
        raise RecipeError(problem)
    chosen = next((place for place in places if place.programs), places[0])
    checkout = named_checkout() or next((place.root for place in places if place.scripts), None)
    return Installation(chosen.root, checkout, chosen.version or "unknown", chosen.origin)
