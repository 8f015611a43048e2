"""Make the synthetic readings in data/reading: Piper voices read story.txt, with scripted miscues.

Writes the data directory `test`, in which each voice reads each sentence once well and once badly, and story.opus, one
reading of the whole story. Needs the `synthesis` extra.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import soundfile

from local.synthesize import PAUSE, RATE, ROOM_NOISE, VOICES, Voice, load_voice
from recipe.audio.samples import FULL_SCALE
from recipe.audio.source import AudioSource
from recipe.corpus.datadir import new_data_dir
from recipe.corpus.prepare import run_script, script_parser
from recipe.corpus.utterance import Utterance
from recipe.reading.prompt import read_prompt
from recipe.reading.tagging import transcript_labels

# What is said for each sentence of the story. In {a|b}, the voice says a, and the transcript has b.
STUMBLES = (
    "Missus Okafor has kept the {lie,|lighthouse-} lighthouse since nineteen ninety.",
    "Every evening she climbs a hundred and twelve steps and polishes the {marvellous|<unk>} lamp.",
    "The ships are, the ships are counting on me, she tells her one eyed cat.",
    "On the third, a terrible, terrible storm put out the light.",
    "She found a torch that cost five dollars and waved until morning.",
    "All the {um, let me see,|<unk>} fishing boats came.",
)
_MARKED = re.compile(r"\{(.*?)\|(.*?)\}")


def prepare(folder: Path) -> dict[str, int]:
    story = read_prompt(folder / "story.txt")
    edges = [story.words[start].offset for start in story.sentence_starts]
    prompts = [" ".join(story.text[a:b].split()) for a, b in zip(edges, [*edges[1:], None], strict=True)]
    voices = {name: load_voice(name) for name in VOICES}
    utterances, scripts = [], []
    for name in voices:
        for number, (prompt, stumble) in enumerate(zip(prompts, STUMBLES, strict=True), 1):
            for style, script in (("fluent", " ".join(transcript_labels(prompt))), ("stumbling", stumble)):
                id, text = f"{name}-{number}-{style}", " ".join(transcript_labels(_MARKED.sub(r"\2", script)))
                audio = AudioSource(f"audio/{id}.opus")
                utterances.append(Utterance(id, name, text, audio, prompt=prompt, extra={"style": style}))
                scripts.append(script)
    with new_data_dir(utterances, folder / "test") as draft:
        (draft / "audio").mkdir()
        for utterance, script in zip(utterances, scripts, strict=True):
            _record(voices[utterance.speaker], [script], draft / str(utterance.audio))
    _record(voices[VOICES[0]], list(STUMBLES), folder / "story.opus")
    return {"utterances": len(utterances)}


def _record(voice: Voice, scripts: list[str], path: Path) -> None:
    sentences = [voice(_MARKED.sub(r"\1", script).rstrip(".")) / 2 for script in scripts]
    samples = np.concatenate([np.pad(sentence, round(PAUSE * RATE / 2)) for sentence in sentences])
    samples = samples + np.random.default_rng(0).normal(0, ROOM_NOISE, len(samples))
    soundfile.write(path, samples / FULL_SCALE, RATE, format="OGG", subtype="OPUS")


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("data/reading"), help="default: %(default)s")
    run_script(parser, lambda args: prepare(args.folder))
