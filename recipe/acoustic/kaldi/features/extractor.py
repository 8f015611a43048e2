"""MFCC and filterbank features.

The window and the mel filters are kaldi-native-fbank's. They are applied here to many frames at once, which is several
times faster than its loop over frames; that loop would cost as much as a small TDNN does.
"""

from __future__ import annotations

import kaldi_native_fbank as knf
import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.cepstra import cosine_transform
from recipe.acoustic.kaldi.features.config import FeatureConfig
from recipe.acoustic.kaldi.refusal import needs_kaldi
from recipe.acoustic.model import Matrix
from recipe.errors import Location, RecipeError

_BLOCK = 60  # frames; arrays any larger are taken from the system anew each time, which doubles the cost
_FLOOR = np.finfo(np.float32).eps  # of any energy


class Extractor:
    def __init__(self, config: FeatureConfig) -> None:
        self._options = options = config.options
        if config.kind == "plp":
            raise needs_kaldi("PLP features", config.path)
        if options["subtract-mean"] or options["vtln-warp"] != 1:
            raise needs_kaldi("--subtract-mean" if options["subtract-mean"] else "--vtln-warp", config.path)
        self.window, self.shift, self._dim = config.window, config.shift, config.dim
        self._size = 1 << (self.window - 1).bit_length() if options["round-to-power-of-two"] else self.window
        self._taper, self._filters = _taper_and_filters(config)
        self._to_cepstra = None
        if config.kind == "mfcc":
            self._to_cepstra = cosine_transform(options["num-mel-bins"], config.dim, options["cepstral-lifter"])

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        count = (len(samples) - self.window) // self.shift + 1
        if not self._options["snip-edges"] and (count := (len(samples) + self.shift // 2) // self.shift):
            # Frames are centred on their steps, and the audio is mirrored at its ends.
            first = self.window + self.shift // 2 - self.window // 2
            samples = np.pad(samples, self.window, "symmetric")[first:]
        features = np.empty((max(count, 0), self._dim), np.float32)
        if count > 0:
            frames = np.lib.stride_tricks.sliding_window_view(samples, self.window)[:: self.shift][:count]
            for start in range(0, count, _BLOCK):
                features[start : start + _BLOCK] = self._block(frames[start : start + _BLOCK].astype(np.float32))
        return features

    def _block(self, frames: Matrix) -> Matrix:
        options = self._options
        if options["remove-dc-offset"]:
            frames -= frames.mean(1, keepdims=True)
        padded = np.zeros((len(frames), self._size), np.float32)
        emphasized = padded[:, : self.window]
        emphasized[:, 1:], emphasized[:, 0] = frames[:, :-1], frames[:, 0]
        emphasized *= -options["preemphasis-coefficient"]
        emphasized += frames
        emphasized *= self._taper
        parts = np.fft.rfft(padded).view(np.float32)
        powers = np.square(parts, out=parts)[:, ::2] + parts[:, 1::2]
        values = (powers if options.get("use-power", True) else np.sqrt(powers)) @ self._filters
        if options.get("use-log-fbank", True):
            values = np.log(np.maximum(values, _FLOOR))
        if self._to_cepstra is not None:
            values = values @ self._to_cepstra
        elif not options["use-energy"]:
            return values

        if options["use-energy"]:  # in place of the first cepstrum, or before the bands
            energies = np.square(frames if options["raw-energy"] else emphasized).sum(1, keepdims=True)
            energies = np.log(np.maximum(energies, max(_FLOOR, options["energy-floor"])))
            values = np.hstack([energies, values[:, values.shape[1] + 1 - self._dim :]])
        elif options["htk-compat"]:
            values[:, 0] *= np.sqrt(2)
        return np.roll(values, -1, 1) if options["htk-compat"] else values


def _taper_and_filters(config: FeatureConfig) -> tuple[Matrix, Matrix]:
    options, frame, mel = config.options, knf.FrameExtractionOptions(), knf.MelBanksOptions()
    frame.samp_freq, frame.frame_length_ms = config.rate, options["frame-length"]
    frame.window_type, frame.blackman_coeff = options["window-type"], options["blackman-coeff"]
    frame.round_to_power_of_two = options["round-to-power-of-two"]
    mel.num_bins, mel.low_freq, mel.high_freq = options["num-mel-bins"], options["low-freq"], options["high-freq"]
    try:
        filters = knf.MelBanks(mel, frame).get_matrix()
    except ValueError as error:
        raise RecipeError(f"gives no features: {error}", Location(config.path)) from None
    return np.array(knf.FeatureWindowFunction(frame).window, np.float32), filters.T.copy()
