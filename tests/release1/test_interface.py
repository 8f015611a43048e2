"""Whatever was written against release 1 keeps working. Later releases may add to it, and never take away."""

import dataclasses
import json

import pytest
import soundfile

import recipe
from tests.release1 import surface
from tests.release1.surface import broken, call


def test_every_command_and_flag(promises):
    assert broken(promises["commands"], surface.commands(surface.parser())) == []


def test_every_exported_name_argument_and_field(promises, home):
    assert broken(promises["python"], surface.python(home)) == []


def test_every_json_field(promises, home):
    assert broken(promises["json"], surface.json_fields(home)) == []


def test_every_config_key(promises):
    assert broken(promises["config"], surface.config_keys()) == []


def test_the_lines_and_exit_codes_of_recognize(home):
    recognize = "recognize", "--grammar", home / "commands.gram"
    soundfile.write(silence := home / "silence.wav", [0.0] * 16000, 16000)
    assert call(*recognize, "--threshold", 0, home / "turn.wav")[:2] == (0, "turn right heading three three five\t[]\n")
    code, out, _ = call(*recognize, silence)
    assert (code, out[:9]) == (1, "(no match")
    assert call(*recognize, home / "absent.wav")[:2] == (2, "")


def test_a_word_has_one_of_four_statuses(home):
    reading = json.loads(call("assess", "--json", "--prompt", surface.PROMPT, home / "turn.wav")[1])
    assert (reading["verdict"], len(reading["words"])) == ("reading", 7)
    assert {word["status"] for word in reading["words"]} <= {"read", "misread", "skipped", "not_reached"}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda run, flag: run._actions.remove(flag), "--engine is gone"),
        (lambda run, flag: setattr(flag, "choices", ["embedded"]), "--engine: no longer accepts kaldi"),
        (lambda run, flag: setattr(flag, "nargs", 2), "--engine: no longer takes 1 value(s)"),
        (lambda run, flag: run.set_defaults(stop_stage=5), "--stop-stage: no longer defaults to 6"),
        (lambda run, flag: run.add_argument("--novel", required=True), "--novel is now required"),
        (lambda run, flag: run.add_argument("--novel"), None),
    ],
)
def test_a_changed_flag_is_noticed(promises, change, fault):
    parser = surface.parser()
    run = parser._subparsers._group_actions[0].choices["run"]
    change(run, run._option_string_actions["--engine"])
    assert broken(promises["commands"], surface.commands(parser)) == ([f"kaldi-recipe run > {fault}"] if fault else [])


def test_a_removed_field_is_noticed(promises, home, monkeypatch):
    recognize = recipe.Recognizer.recognize

    def without_confidence(self, audio, rate=None, context=None):
        result = recognize(self, audio, rate, context)
        kept = {one.name: getattr(result, one.name) for one in dataclasses.fields(result) if one.name != "confidence"}
        return dataclasses.make_dataclass("Result", kept)(**kept)

    monkeypatch.setattr(recipe.Recognizer, "recognize", without_confidence)
    faults = broken(promises["python"], surface.python(home))
    assert {"Result > confidence is gone", "Result > semantics: no longer is field 4"} <= set(faults)
    assert broken(promises["json"], surface.json_fields(home)) == ["recognize > confidence is gone"]
