"""Make a test set of synthetic speech for any grammar: sample its sentences and have Piper voices speak each.

Writes a data directory that holds its own audio, as Opus under relative paths, so that it can be moved or committed.
Each voice is a speaker. If the grammar has semantic tags, `utt2semantics` holds the meaning of each sentence.

Needs the `synthesis` extra. A voice is a name from huggingface.co/rhasspy/piper-voices, or an .onnx file.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from recipe.audio.samples import FULL_SCALE, Samples, convert_samples
from recipe.audio.source import AudioSource
from recipe.corpus.datadir import new_data_dir
from recipe.corpus.prepare import run_script, script_parser
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar

VOICES = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")
RATE = 16_000
PAUSE = 0.5  # seconds before and after the speech, as with a push-to-talk button
ROOM_NOISE = 8.0  # standard deviation on the 16-bit scale: no microphone delivers exact zeros

Voice = Callable[[str], Samples]


def synthesize(grammar: Path, out: Path, count: int, voices: Sequence[str], seed: int) -> dict[str, int]:
    sentences = sample_sentences(grammar, count, seed)
    speakers = {"_".join(Path(voice).name.removesuffix(".onnx").split()): load_voice(voice) for voice in voices}
    utterances = [
        Utterance(f"{speaker}-{at:03d}", speaker, text, AudioSource(f"audio/{speaker}-{at:03d}.opus"), extra=extra)
        for speaker in speakers
        for at, (text, extra) in enumerate(sentences.items(), 1)
    ]
    random = np.random.default_rng(seed)
    with new_data_dir(utterances, out) as folder:
        (folder / "audio").mkdir()
        for utterance in utterances:
            samples = np.pad(speakers[utterance.speaker](utterance.text) / 2, round(PAUSE * RATE))
            samples = samples + random.normal(0, ROOM_NOISE, len(samples))
            soundfile.write(folder / str(utterance.audio), samples / FULL_SCALE, RATE, format="OGG", subtype="OPUS")
    return {"sentences": len(sentences), "utterances": len(utterances)}


def sample_sentences(path: Path, count: int, seed: int) -> dict[str, dict[str, str]]:
    """`count` different sentences, or as many as turn up, each with its extra columns."""
    grammar = load_grammar(path)
    drawn = (text for text in grammar.sample(20 * count, seed=seed, spoken=True) if text)
    sentences = {}
    for text in list(dict.fromkeys(drawn))[:count]:
        match = grammar.interpret(text.split())
        meaning = match.semantics if match else None
        sentences[text] = (
            {} if meaning in (None, text, [], {}) else {SEMANTICS: json.dumps(meaning, ensure_ascii=False)}
        )
    if not sentences:
        raise RecipeError(f"{path}: has no sentence with a word in it.")
    return sentences


def load_voice(name: str) -> Voice:
    try:
        from piper import PiperVoice
    except ImportError:
        raise RecipeError('speech synthesis needs Piper. Run: pip install ".[synthesis]"') from None
    voice = PiperVoice.load(name if name.endswith(".onnx") else _download(name))

    def speak(text: str) -> Samples:
        chunks = [chunk.audio_float_array for chunk in voice.synthesize(f"{text}.")]
        return convert_samples(np.concatenate(chunks), voice.config.sample_rate, RATE)

    return speak


def _download(name: str) -> str:
    from huggingface_hub import hf_hub_download

    if name.count("-") != 2:
        raise RecipeError(f"'{name}' is no Piper voice. Give a name such as {VOICES[0]}, or an .onnx file.")
    model = f"{name.partition('_')[0]}/{name.replace('-', '/')}/{name}.onnx"
    hf_hub_download("rhasspy/piper-voices", f"{model}.json")
    return hf_hub_download("rhasspy/piper-voices", model)


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("grammar", type=Path)
    parser.add_argument("out", type=Path, help="the data directory to write")
    parser.add_argument("--count", type=int, default=33, help="sentences (default: %(default)s)")
    parser.add_argument("--voices", nargs="+", default=VOICES, metavar="VOICE", help=f"default: {' '.join(VOICES)}")
    parser.add_argument("--seed", type=int, default=1, help="of the sentences (default: %(default)s)")
    run_script(parser, lambda args: synthesize(args.grammar, args.out, args.count, args.voices, args.seed))
