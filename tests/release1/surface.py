"""What users can rely on, found the same way in any release: for each name, a list of what holds for it.

A name is 'owner > member'. A later release may add names and properties, but no 'required' member to an old owner.
"""

import argparse
import csv
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tarfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import msgspec
import soundfile

import recipe
from recipe.cli.main import main

HERE = Path(__file__).parent
PLACEHOLDER = b"@HOME@"
PROMPT = "Turn right now, heading three three five."  # 'now' is not said
_ARITIES = {None: [1], "?": [0, 1], "*": [0, 1, 2], "+": [1, 2]}
_VALUES = (None, True, -1, 0, 0.5, 1, 8, 1000, "text", ["text"], [1, 2], {}, {"a": "text"}, {"a": [1]}, {"a": ["text"]})
_PACKAGE_ONLY = ("active", "distribution")  # methods of Grammar


def broken(promised, found):
    """Each promise that is not kept, in words."""
    faults = [f"{name} is gone" for name in promised if name not in found]
    for name, holds in found.items():
        old = promised.get(name, ())
        faults += [f"{name}: no longer {one}" for one in old if one not in holds and one != "required"]
        if "required" in holds and "required" not in old and name.rpartition(" > ")[0] in promised:
            faults.append(f"{name} is now required")
    return faults


def unpack(home):
    """What release 1 and its user left on disk, as if it had been written in `home`."""
    with tarfile.open(HERE / "stored.tar.xz") as archive:
        for member in archive:
            (path := home / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read().replace(PLACEHOLDER, bytes(home)))
    return home


def call(*arguments, stdin=b""):
    """The exit code, output and messages of `kaldi-recipe`."""
    out, err, given = io.StringIO(), io.StringIO(), io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin)))
    with redirect_stdout(out), redirect_stderr(err), mock.patch.object(sys, "stdin", given):
        return main(list(map(str, arguments))), out.getvalue(), err.getvalue()


def internal(name):
    """Something that the package does not export, from whichever module defines it."""
    root = Path(recipe.__file__).parent
    definition = re.compile(rf"^(def |class )?{name}\b", re.MULTILINE)
    (path,) = (path for path in root.rglob("*.py") if definition.search(path.read_text(encoding="utf-8")))
    return getattr(importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts)), name)


def parser():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse:
        with suppress(SystemExit):
            main([])
        return parse.call_args.args[0]


def commands(parser, name="kaldi-recipe"):
    found, positionals = {name: []}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                found |= commands(inner, f"{name} {command}")
            continue
        holds = [f"takes {count} value(s)" for count in _ARITIES.get(action.nargs, [action.nargs])]
        holds += [f"accepts {text}" for text in action.choices or ("3", "0.5", "text") if _takes(action, str(text))]
        holds += ["repeats"] * isinstance(action, argparse._AppendAction)
        holds += ["required"] * (action.required and action.nargs != "*")
        if action.default not in (None, [], argparse.SUPPRESS):
            holds.append(f"defaults to {action.default}")
        positionals += not action.option_strings
        found |= {f"{name} > {flag}": holds for flag in action.option_strings or [f"argument {positionals}"]}
    return found


def _takes(action, text):
    with suppress(ValueError, argparse.ArgumentTypeError):
        value = (action.type or str)(text)
        return action.nargs != 0 and (action.choices is None or value in action.choices)
    return False


def python(home):
    found = {name: [] for name in recipe.__all__}
    for name in recipe.__all__:
        if name != "RecipeError":
            found |= _signature(name, getattr(recipe, name))
    found["RecipeError"] = ["is an Exception"] * issubclass(recipe.RecipeError, Exception)
    grammar, samples = recipe.load_grammar(home / "commands.gram"), soundfile.read(home / "turn.wav", dtype="int16")[0]
    recognizer, assessor = recipe.Recognizer(grammar, nbest=3, threshold=0), recipe.Assessor()
    result, reading = recognizer.recognize(samples, 16000), assessor.assess((samples, 16000), PROMPT)
    streams = recognizer.stream(), assessor.stream(PROMPT)
    update, progress = ([*stream.feed(samples), *stream.finish()][-1] for stream in streams)
    objects = {
        "Recognizer()": recognizer, "Assessor()": assessor, "Grammar": grammar, "Match": grammar.match(result.text),
        "Result": result, "Word": result.words[0], "Phone": result.words[0].phones[0], "Update": update,
        "Alternative": result.alternatives[0], "Reading": reading, "ReadWord": reading.words[0],
        "ReadWord's Phone": reading.words[0].phones[0], "Event": reading.events[0], "Progress": progress,
        "tag_miscues' Event": recipe.tag_miscues("a b", "a a b")[0], "CommandStream": streams[0],
        "ReadingStream": streams[1],
    }  # fmt: skip
    for name, value in objects.items():
        found |= _members(name, value)
    return found


def _members(name, value):
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    found = {name: ["is a dataclass"] * bool(fields) + ["is a tuple"] * isinstance(value, tuple)}
    fields = fields or list(getattr(value, "_fields", ()))
    for member in dir(value):
        if member.startswith("_") or (name == "Grammar" and member in _PACKAGE_ONLY):
            continue
        if inspect.ismethod(getattr(value, member)):
            found |= _signature(f"{name}.{member}", getattr(value, member))
        else:
            found[f"{name} > {member}"] = [f"is field {fields.index(member)}"] if member in fields else []
    return found


def _signature(name, function):
    found = {name: []}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            found[name].append(f"takes {one.kind.description} arguments")
            continue
        holds = ["required" if one.default is one.empty else f"defaults to {one.default!r}"]
        holds += [f"is argument {place}"] * (one.kind != one.KEYWORD_ONLY)
        found[f"{name} > {one.name}"] = holds + ["goes by keyword"] * (one.kind != one.POSITIONAL_ONLY)
    return found


def json_fields(home):
    audio, grammar, prompt = home / "turn.wav", home / "commands.gram", home / "prompt.txt"
    recognition = "--grammar", grammar, "--nbest", 3, "--threshold", 0
    score = "score", home / "text", home / "exp/decode/commands/gmm/loop/hyp.txt"
    lines = {
        "recognize": ("recognize", *recognition, audio),
        "listen --grammar": ("listen", *recognition),
        "assess": ("assess", "--prompt", PROMPT, audio),
        "listen --prompt-file": ("listen", "--prompt-file", prompt),
        "grammar check": ("grammar", "check", grammar),
        "grammar match": ("grammar", "match", grammar, "hide hydraulic page"),
        "score": score,
        "score --by utterance": (*score, "--by", "utterance"),
        "score --by speaker": (*score, "--by", "speaker"),
    }
    found = defaultdict(set)
    for name, arguments in lines.items():
        code, out, err = call(*arguments, "--json", stdin=audio.read_bytes())
        assert code == 0, (name, err)
        for line in out.splitlines():
            _shape(name, json.loads(line), found)
    return {name: sorted(holds) for name, holds in found.items()}


def _shape(name, value, found):
    kinds = {dict: "an object", list: "a list", str: "a string", bool: "a boolean", int: "a number", float: "a number"}
    found[name] |= set() if value is None else {f"is {kinds[type(value)]}"}
    if isinstance(value, dict) and not name.endswith("semantics"):
        for key, inner in value.items():
            _shape(f"{name} > {key}", inner, found)
    for inner in value if isinstance(value, list) else ():
        _shape(f"{name}[]", inner, found)


def config_keys():
    found = _keys("config", internal("Config")) | _keys("any system", internal("SystemScope"))
    for kind, system in internal("SYSTEM_TYPES").items():
        found |= _keys(f"{kind} system", getattr(system, "Settings", system))  # release 1 lists the settings
    return found | _keys("load_grammar options", internal("GrammarOptions"))


def _keys(name, struct):
    """Numeric defaults are tuned from release to release, so they are no promise."""
    found = {name: []}
    for field in msgspec.structs.fields(struct):
        key, kinds = f"{name} > {field.encode_name}", list(_kinds(msgspec.inspect.type_info(field.type)))
        values = [*_VALUES, *(value for kind in kinds for value in getattr(kind, "values", ()))]
        holds = [f"accepts {json.dumps(value)}" for value in values if _converts(value, field.type)]
        holds += [f"defaults to {field.default}"] * isinstance(field.default, str | bool)
        for kind in kinds:
            if isinstance(kind, msgspec.inspect.StructType):
                found |= _keys(f"{key} ({kind.tag})" if kind.tag else key, kind.cls)
        found[key] = holds + ["required"] * field.required
    return found


def _kinds(kind):
    yield kind
    inner = [getattr(kind, name, None) for name in ("type", "item_type", "value_type")]
    for one in filter(None, [*inner, *getattr(kind, "types", ())]):
        yield from _kinds(one)


def _converts(value, annotation):
    with suppress(msgspec.ValidationError):
        msgspec.convert(value, annotation)
        return True
    return False


def outputs(exp):
    """The files that the manual names, the columns of each table, and the keys of the manifest."""
    found = defaultdict(set)
    patterns = (
        "results.csv",
        "report.html",
        "tables/*",
        "decode/**/*.*",
        "graphs/*/*/graph/*",
        "graphs/*/*/summary.json",
    )
    for path in sorted(path for pattern in (*patterns, "features/*/*/*/feats.ark") for path in exp.glob(pattern)):
        if not path.name.startswith("."):
            header = next(csv.reader(path.read_text("utf-8-sig").splitlines())) if path.suffix == ".csv" else ()
            found[path.relative_to(exp).as_posix()] = {f"has column {column}" for column in header}
    _shape("manifest.json", json.loads((exp / "manifest.json").read_text()), found)
    return {name: sorted(holds) for name, holds in found.items()}


def words(home, model):
    """What a model folder hears in each of the stored commands."""
    recognizer = recipe.Recognizer(home / "commands.gram", model, threshold=0)
    return {path.name: recognizer.recognize(path).text for path in sorted(home.glob("audio/*-00[1-4].opus"))}
