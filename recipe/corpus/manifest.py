"""Reading a manifest as a spreadsheet or a person saves it."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from recipe.corpus.fields import check_semantics, find_audio, select
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.disk_table import DiskTable
from recipe.errors import Location
from recipe.text.columns import Layout, read_columns
from recipe.text.tables import Problems

log = logging.getLogger(__name__)

_KNOWN = ("id", "audio", "text", "speaker", "prompt", "context", "start", "end", "channel")
_TIME = "(time)?(in)?(s|secs?|seconds|ms)?"
_NEAR_MISSES = {
    "id": "(utt|utterance|segment|clip)(id)?|key",
    "audio": "(audio|wav|sound|recording)?(file)?(name|path)?s?",
    "text": "transcript(ion)?s?|sentence|reference|ref|words",
    "speaker": "(speaker|spk|spkr|talker|reader|client)(id|name)?",
    "prompt": "(prompt|passage)(text)?",
    "start": f"(segment)?(start|begin|from|onset|tmin|xmin){_TIME}",
    "end": f"(segment)?(end|stop|to|offset|tmax|xmax){_TIME}",
    "channel": "ch|chan",
    SEMANTICS: "meaning",
}
_RECORDING = re.compile(r"(?i).+\.(wav|flac|og[ga]|opus|mp[34]|sph|m4[abv]|aac|webm|mkv|mov|3gp|amr|aiff?|caf|wma|avi)")


def read_manifest(
    path: Path, problems: Problems, needs: Sequence[str] = ("text", SEMANTICS), unique: bool = True
) -> Iterator[Utterance]:
    """Utterances without durations. Paths are relative to the manifest. `problems` is complete after the last.

    It must have the column `audio`, and one of `needs`, if there are any. `unique` refuses two rows with one id.
    """
    second = needs[0] if needs else "prompt"

    def unnamed(rows: list[list[str]]) -> list[str]:
        """The recordings' names show their column. The id may come before it, and the text comes after."""
        for names in (["audio", second], ["id", "audio", second]):
            at = names.index("audio")
            if 2 * sum(any(map(_RECORDING.fullmatch, row[at : at + 1])) for row in rows) > len(rows):
                return names if needs or any(any(row[at + 1 :]) for row in rows) else names[:-1]
        return []

    required = [("audio",), *([needs] if needs else [])]
    layout = Layout(
        {*_KNOWN, SEMANTICS, *needs}, required, f"id,audio,{second}", unnamed, _NEAR_MISSES, ("text", "prompt")
    )
    table = read_columns(path, layout, problems)
    folders = [str(path.absolute().parent)]
    seen = DiskTable[int]()
    for number, cells in table.rows:
        where, pairs = Location(path, number), zip(table.columns, cells, strict=False)
        row = dict.fromkeys(_KNOWN, "") | {
            key: cell if key == "audio" else " ".join(cell.split()) for key, cell in pairs
        }
        name = _utterance_id(row, "id" in table.columns, where, problems)
        if unique and name and (first := seen.setdefault(name, number)) != number:
            problems.add("repeated ids", f"the id '{name}' is on line {first} too. Give each its own id.", where)
        whole = find_audio(row["audio"], folders, where, problems)
        audio = select(whole, row["start"], row["end"], row["channel"], where, problems)
        extra = {column: cell for column, cell in row.items() if cell and column not in _KNOWN}
        check_semantics(extra.get(SEMANTICS, ""), where, problems)
        prompt, context = row["prompt"] or None, row["context"] or None
        yield Utterance(name, row["speaker"] or name, row["text"], audio, 0.0, prompt, context, extra)


def _utterance_id(row: dict[str, str], has_column: bool, where: Location, problems: Problems) -> str:
    written = row["id"] if has_column else Path(row["audio"].replace("\\", "/")).stem
    name = "_".join(written.split())
    if has_column and not name:
        problems.add("rows without an id", "the row has no id. Give each row its own.", where)
    elif has_column and name != written:
        log.warning("%s: Kaldi's files allow no space in an id, so '%s' is reported as '%s'.", where, written, name)
    return name
