"""`assess` on folders and manifests of the shipped synthetic readings, and its page in a browser."""

import csv
import json
import shutil
import subprocess
from urllib.parse import unquote

import pytest
import soundfile

from recipe.locations import bundled

STEPS = "Every evening she climbs 112 steps and polishes the enormous lamp."
STORM = "On the 3rd of March, a terrible storm put out the light."


def recording(sentence, style="fluent"):
    return bundled("data/reading") / f"test/audio/en_US-ljspeech-medium-{sentence}-{style}.opus"


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def folder(tmp_path):
    """Two pupils' recordings of one name, one whose name is a formula, a damaged one, and what a Mac leaves."""
    names = {"ann/take.opus": "fluent", "bo/take.opus": "stumbling", "=1+1.opus": "stumbling"}
    for name, style in names.items():
        (path := tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(recording(2, style), path)
    (tmp_path / "class/zoë.wav").write_text("no audio")
    (tmp_path / "class/._take.opus").write_text("no audio")
    return tmp_path / "class"


def test_a_folder_gives_one_row_a_recording_on_any_number_of_jobs(cli, folder, tmp_path):
    outputs = []
    for jobs in (1, 2):
        table, grids = tmp_path / f"{jobs}.csv", tmp_path / f"grids{jobs}"
        code, out, err = cli("assess", "--prompt", STEPS, "--nj", jobs, "--csv", table, "--textgrid", grids, folder)
        assert code == 2
        assert "zoë.wav" in err and "4 of 4 recordings" in err and err.count("guessed") == 1
        assert {path.stem for path in grids.iterdir()} == {"=1+1", "ann_take", "bo_take"}
        outputs.append((out, table.read_bytes()))
    assert outputs[0] == outputs[1]
    assert [(row["name"], row["verdict"], row["read"], row["missed"]) for row in rows(table)] == [
        ("'=1+1.opus", "reading", "10", "enormous"),
        ("ann/take.opus", "reading", "11", ""),
        ("bo/take.opus", "reading", "10", "enormous"),
        ("zoë.wav", "error", "", ""),
    ]


def test_each_row_of_a_manifest_has_its_prompt_and_its_own_faults(cli, tmp_path):
    (tmp_path / "storm.txt").write_text(f"The Storm\n\n{STORM}")
    listed = [
        ("pupil", "audio", "prompt", "prompt_file"),
        ("Ann", recording(2), f"The Steps\n{STEPS}", ""),
        ("@Bo", recording(4), "", "storm.txt"),
        ("Cy", recording(4), "storm.txt", ""),
        ("Di", "absent.wav", STEPS, ""),
        ("Ed", recording(2), "", "absent.txt"),
        ("Fay", recording(2), "", ""),
    ]
    with open(manifest := tmp_path / "class.csv", "w", newline="") as stream:
        csv.writer(stream).writerows(listed)
    assert cli("assess", manifest, "--nj", 1, "--csv", tmp_path / "out.csv")[0] == 2
    found = rows(tmp_path / "out.csv")
    assert [(row["pupil"], row["words"], row["optional"]) for row in found[:3]] == [
        ("Ann", "11", "The Steps"),
        ("'@Bo", "12", "The Storm"),
        ("Cy", "12", "The Storm"),
    ]
    for row, cause in zip(found[3:], ("class.csv:6: there is no audio", "absent.txt", "no prompt"), strict=True):
        assert cause in row["error"]
    assert len({row["name"] for row in found}) == 6
    code, _, err = cli("assess", manifest, "--csv", manifest, "--force")
    assert (code, len(rows(manifest))) == (2, 6) and "input" in err


def test_a_text_beside_a_recording_is_its_prompt(cli, tmp_path):
    shutil.copy(recording(4), tmp_path / "a.opus")
    assert "there is no prompt" in cli("assess", tmp_path)[2]
    (tmp_path / "a.txt").write_text(STORM)
    assert json.loads(cli("assess", "--json", tmp_path)[1])["accuracy"] == 1


def test_cutting_keeps_the_times_of_the_file_and_a_limit_stops_the_clock(cli):
    def reading(*options):
        return json.loads(cli("assess", "--json", "--prompt", STEPS, *options, recording(2))[1])

    whole = reading()["words"]
    cut = reading("--start", whole[2]["start"], "--end", whole[5]["end"])["words"]
    assert [word["status"] for word in cut] == ["skipped"] * 2 + ["read"] * 4 + ["not_reached"] * 5
    assert cut[4]["phones"][0]["start"] == pytest.approx(whole[4]["start"], abs=0.05)
    limited, within = reading("--limit", 2), sum(word["end"] - whole[0]["start"] <= 2 for word in whole)
    assert [word["status"] for word in limited["words"]] == ["read"] * within + ["not_reached"] * (11 - within)
    assert (limited["seconds"], limited["wcpm"]) == (2, 30 * within)


# Sorts by pace, then clicks the second word of the last reading, and reports when it has been played.
SCRIPT = """<script>
const section = [...document.querySelectorAll("audio")].pop().closest("section");
const audio = section.querySelector("audio");
const texts = (selector, root = document) => [...root.querySelectorAll(selector)]
  .filter((element) => element.checkVisibility()).map((element) => element.innerText.trim());
const seen = { missed: texts("#missed tbody tr"), faults: texts(".fault"), sounds: texts("caption", section) };
for (const _ of [1, 2]) document.querySelector("#class th.number").click();
audio.addEventListener("pause", () => console.log("SEEN", encodeURIComponent(JSON.stringify({
  ...seen, order: texts("#class tbody th"), chosen: texts(".chosen tr", section), length: audio.duration,
  played: [audio.played.start(0), audio.played.end(0)],
})), "."));
const click = () => section.querySelectorAll(".text .read")[1].click();
if (audio.readyState) click(); else audio.addEventListener("loadedmetadata", click);
</script>"""


def test_the_page_in_a_browser(cli, folder, tmp_path):
    page, prompt = tmp_path / "page.html", STEPS.replace("112", "<!-- 112")
    _, out, _ = cli("assess", "--json", "--prompt", prompt, "--start", 0.02, "--html", page, folder)
    assert "<!--" not in page.read_text()
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium")
    page.write_text(page.read_text().replace("</body>", SCRIPT))
    flags = "--headless --no-sandbox --mute-audio --autoplay-policy=no-user-gesture-required --enable-logging=stderr"
    flags += " --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
    rules, profile = "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}/profile"
    command = [browser, *flags.split(), rules, profile, page.as_uri()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if "CONSOLE" in line)
        finally:
            process.terminate()
    seen = json.loads(unquote(line.partition("SEEN")[2].split()[0]))
    readings = [json.loads(line) for line in out.splitlines()]
    fastest = max(readings, key=lambda reading: reading["wcpm"])["name"]
    assert (seen["order"][0], seen["order"][-1]) == (fastest, "zoë.wav")
    assert [row.split()[:4] for row in seen["missed"]] == [["enormous", "2", "of", "3"]]
    assert ["zoë.wav" in fault for fault in seen["faults"]] == [True, True]
    assert [caption.split()[0] for caption in seen["sounds"]] == ["enormous"]
    assert seen["chosen"][0].split() == ["expected", "ee", "v", "n", "ih", "ng"]
    _, word, *_, last = readings[-1]["words"]
    start, end = (time + 0.02 for time in seen["played"])
    assert start == pytest.approx(word["start"], abs=0.01)
    assert word["end"] - 0.001 <= end < last["end"]
    assert seen["length"] == pytest.approx(soundfile.info(recording(2, "stumbling")).duration - 0.02, abs=0.02)
