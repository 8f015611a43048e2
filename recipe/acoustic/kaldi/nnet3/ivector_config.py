"""The settings of an i-vector extractor."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from recipe.acoustic.kaldi.features.cmvn import read_cmvn_options
from recipe.acoustic.kaldi.features.expansion import SPLICE_DEFAULTS, Projection, read_widths
from recipe.acoustic.kaldi.formats.options import Options, options_text, read_options
from recipe.errors import Location, RecipeError

PERIOD = 10  # frames
FILES = ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats")
_DEFAULTS: Options = {"num-gselect": 5, "min-post": 0.025, "posterior-scale": 0.1, "max-count": 0.0}


class IvectorConfig(NamedTuple):
    folder: Path  # has FILES
    options: Options
    projection: Projection
    cmvn: Options

    @classmethod
    def read(cls, folder: Path, config_folders: Sequence[Path], max_count: float) -> IvectorConfig:
        """The paths in `ivector_extractor.conf` are those of another machine, so files are found by their names."""

        def find(*names: str) -> Path | None:
            paths = (place / name for place in (folder, *config_folders) for name in names)
            return next((path for path in paths if path.is_file()), None)

        splice = find("splice_opts", "splice.conf")
        if missing := [name for name in FILES if not (folder / name).is_file()] + ["splice_opts"] * (not splice):
            message = f"the i-vector extractor lacks {', '.join(missing)}. Copy the whole folder."
            raise RecipeError(message, Location(folder))
        normalized = (folder / "online_cmvn_iextractor").exists()
        defaults = _DEFAULTS | {"max-count": max_count, "online-cmvn-iextractor": normalized}
        options = read_options(conf := find("options.conf", "ivector_extractor.conf"), defaults, ignore_others=True)
        if not (options["num-gselect"] > 0 and 0 <= options["min-post"] < 0.5 and 0 < options["posterior-scale"] <= 1):
            message = "--num-gselect, --min-post or --posterior-scale is out of range. Use the values of training."
            raise RecipeError(message, Location(conf or folder))
        projection = Projection(read_widths(splice, SPLICE_DEFAULTS, config_folders), folder / "final.mat")
        return cls(folder, options, projection, read_cmvn_options(find("online_cmvn.conf"), online=True))

    def texts(self) -> dict[str, str]:
        """The config files, by name. None holds a path."""
        return {
            "options.conf": options_text({"ivector-period": PERIOD} | self.options),
            "splice.conf": options_text(self.projection.options),
            "splice_opts": options_text(self.projection.options, " "),
            "online_cmvn.conf": options_text(self.cmvn),
        }
