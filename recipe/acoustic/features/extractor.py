"""MFCC and filterbank features, from kaldi-native-fbank."""

from __future__ import annotations

import kaldi_native_fbank as knf
import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.features.config import FeatureConfig
from recipe.acoustic.model import Matrix
from recipe.acoustic.refusal import needs_kaldi
from recipe.errors import Location, RecipeError

_BLOCK = 1 << 18  # samples
# The options that the library has other names for.
_RENAMED = {
    "sample-frequency": "samp_freq",
    "frame-length": "frame_length_ms",
    "frame-shift": "frame_shift_ms",
    "preemphasis-coefficient": "preemph_coeff",
    "num-mel-bins": "num_bins",
}


class Extractor:
    def __init__(self, config: FeatureConfig) -> None:
        options = config.options
        if config.kind == "plp":
            raise needs_kaldi("PLP features", config.path)
        if options["subtract-mean"] or options["vtln-warp"] != 1:
            raise needs_kaldi("--subtract-mean" if options["subtract-mean"] else "--vtln-warp", config.path)
        if config.window % 2 and not options["round-to-power-of-two"]:
            raise needs_kaldi("a Fourier transform of odd length", config.path)
        self.window, self.shift = config.window, config.shift
        self._config = config
        self._options = knf.MfccOptions() if config.kind == "mfcc" else knf.FbankOptions()
        self._options.frame_opts.dither = 0
        for name, value in options.items():
            attribute = _RENAMED.get(name, name.replace("-", "_"))
            for part in self._options, self._options.frame_opts, self._options.mel_opts:
                if hasattr(part, attribute):
                    setattr(part, attribute, value)
        try:
            self.features(np.zeros(0, np.float32))
        except ValueError as error:
            raise RecipeError(f"gives no features: {error}", Location(config.path)) from None

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        config = self._config
        computer = (knf.OnlineMfcc if config.kind == "mfcc" else knf.OnlineFbank)(self._options)
        for start in range(0, len(samples), _BLOCK):
            # The library reads a memoryview several times faster than an array.
            computer.accept_waveform(
                config.rate, np.ascontiguousarray(samples[start : start + _BLOCK], np.float32).data
            )
        computer.input_finished()
        frames = [computer.get_frame(frame) for frame in range(computer.num_frames_ready)]
        return np.array(frames, np.float32).reshape(-1, config.dim)
