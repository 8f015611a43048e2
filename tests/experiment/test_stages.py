import re
from pathlib import Path

import pytest


def test_one_bad_file_costs_only_its_own_words(few):
    Path(few.rows[0][1]).write_bytes(b"not audio")
    few.run("--stop-stage", 5)
    row = few.results()["grammar"]
    assert (int(row["utterances"]), int(row["del"])) == (18, len(few.rows[0][2].split()))
    assert f"1 utterance(s) failed, and count as errors:\n  {few.rows[0][0]}" in few.err


def test_all_problems_are_listed_before_any_work(few):
    Path(few.rows[0][1]).unlink()
    few.write_grammar(["<missing>"])
    few.run(code=2)
    assert "few.csv:2" in few.err and "g.gram:3" in few.err and not (few.exp / "features").exists()


def test_a_prompted_system_needs_prompts(few):
    few.run("--set", "systems.forced.type=forced", code=2)
    assert "and 17 more: there is no prompt" in few.err
    assert few.run("--stop-stage", 0, "--set", "systems.forced.type=forced", "--set", "test_sets.few.simulate={}") == [
        0
    ]


def test_each_utterance_is_decoded_in_its_context(few, cockpit):
    for row in few.rows:
        row.append("checklist" if "checklist" in row[2] else "radio")
    few.write_manifest("context")
    flags = "--stop-stage", 4, "--set", f"systems.grammar.path={cockpit}/cockpit.grxml", "--set", "systems.loop=null"
    few.run(*flags)
    assert "after takeoff checklist" in few.hypotheses() and "heading" not in few.hypotheses()
    few.run(*flags, "--set", "systems.grammar.use_contexts=false")
    assert "heading" in few.hypotheses()
    few.rows[0][-1] = "radoi"
    few.write_manifest("context")
    few.run(*flags, code=2)
    assert few.rows[0][0] in few.err and "Did you mean 'radio'?" in few.err


def test_a_point_of_a_grid_gives_what_a_run_of_its_own_gives(few):
    grid = "tuning.grid={insertion_penalty: [-4, 2], silence_probability: [0.3, 0.7]}"
    few.run("--stop-stage", 5, "--set", grid)
    tuned, chosen = few.hypotheses("loop"), few.results()["loop"]["settings"]
    penalty, silence = re.findall(r"-?\d+\.?\d*", chosen)
    settings = f"--set=search.insertion_penalty={penalty}", f"--set=graph.silence_probability={silence}"
    few.run("--stop-stage", 4, *settings)
    assert few.hypotheses("loop") == tuned
    few.run("--stop-stage", 4, "--set", "search.insertion_penalty=-8")
    assert len(few.hypotheses("loop").split()) > len(tuned.split())


@pytest.mark.parametrize("flags", [("--engine", "kaldi"), ("--container", "docker"), ("--cluster", "slurm")])
def test_a_missing_tool_is_named_before_any_work(flags, few, no_programs):
    assert few.run(*flags, code=2) == []
    assert flags[1] in few.err.lower()
