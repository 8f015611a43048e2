"""The report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from collections import defaultdict

import pytest

from recipe.report.charts import Dot, Line, colour, line_chart

WORD = "<i>x</i>&amp;$\\frac$é"
MARKUP = f"{WORD}日本"
PHONE, DESKTOP = 390, 1200
# Chromium's window cannot be as narrow as a phone, so the page stands in a frame. What it finds becomes the title.
FRAME = """<meta charset="utf-8"><title></title><script>onmessage = (event) => document.title = event.data</script>
<iframe src="probed.html" width="{}" height="800"></iframe>"""
# Runs in a copy of the page.
PROBE = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = (one) => one.getBoundingClientRect().toJSON();
  const found = {
    lines: all("figure [id^=legend] [id^=text]").map((one) => {
      const look = getComputedStyle(one.previousElementSibling.querySelector("path"));
      return [one.textContent.trim(), look.stroke, look.strokeDasharray];
    }),
    strokes: all("figure").map((one) => ["[id^=axes] > [id^=line2d] > path", "[id^=legend] > [id^=line2d] > path"].map(
      (part) => [...one.querySelectorAll(part)].map((path) => getComputedStyle(path).stroke))),
    bars: all(".bar").map((one) => ({
      row: [...one.closest("tr").cells].map((cell) => cell.textContent),
      heading: one.closest("table").rows[0].cells[one.parentNode.cellIndex].textContent,
      value: parseFloat(one.parentNode.textContent),
      colour: getComputedStyle(one, "::before").backgroundColor,
      length: parseFloat(getComputedStyle(one, "::before").width),
      box: box(one),
      line: box(one.closest("tr")),
    })),
    edges: all(".figures > :first-child, table.open").map((one) => box(one).left),
    widest: Math.max(...all("table.open td, figure, audio").map((one) => box(one).right)),
    smallest: Math.min(...all("svg text").map((one) => parseFloat(getComputedStyle(one).fontSize) * Math.hypot(
      one.getScreenCTM().a, one.getScreenCTM().b))),
    cut: all("svg text").filter((one) => {
      const [inner, outer] = [box(one), box(one.closest("svg"))];
      return inner.left < outer.left - 1 || inner.right > outer.right + 1;
    }).map((one) => one.textContent),
    named: all("table.open td.n").map((one) => getComputedStyle(one, "::before").content),
    width: innerWidth,
    figures: all("figure").map((one) => [one.querySelector("svg").getBoundingClientRect().height, one.textContent]),
    audio: all("audio").map((one) => one.duration),
    marked: all(".pair:not(.correct)").map((one) => [one.textContent, getComputedStyle(one).backgroundColor]),
    italics: all("i").length,
    cells: all("td").map((one) => one.textContent),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  };
  parent.postMessage(JSON.stringify(found), "*");
});</script>"""


def browse(page, width):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    text = page.read_text(encoding="utf-8").replace(
        "default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';"
    )
    page.with_name("probed.html").write_text(text.replace("</body>", PROBE), encoding="utf-8")
    (copy := page.with_name("frame.html")).write_text(FRAME.format(width))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom hide-scrollbars virtual-time-budget=2000" + " no-sandbox" * (os.geteuid() == 0)
    command = [
        chromium,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={page.parent}/profile",
        copy.as_uri(),
    ]
    command.insert(1, "--host-resolver-rules=MAP * ~NOTFOUND")  # offline
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1]))


@pytest.fixture(scope="module")
def page(module_bench):
    """Every kind of chart. No two of them have the same systems."""
    bench = module_bench
    speakers = [MARKUP, MARKUP, "_bob", "_bob"]
    texts = ["go left now", "go left", "stop", f"say {WORD}"]
    said = [bench.said(f"u{at}", text, speakers[at], prompt="go left") for at, text in enumerate(texts)]
    narrow, wide = ["go", "left", "", "say"], ["go lift", "go left", "stop it", "say"]
    bench.add(said, narrow, wide, points=[{"beam": 8}, {"beam": 16}])
    bench.add(said, texts, model="tdnn")
    bench.add(said, texts, system="grammar", in_grammar=lambda one: one.text.startswith("go"))
    read = [bench.said("r1", "go go left", prompt="go left")]
    bench.add(read, ["go go left"], ["go left"], points=[{"boost": 1}, {"boost": 9}], test_set="read", system="miscue")
    return bench.report()


@pytest.fixture(scope="module", params=[PHONE, DESKTOP])
def found(page, request):
    found = browse(page, request.param)
    assert found["width"] == request.param
    return found


def test_a_system_has_one_colour_and_a_model_one_pattern(found):
    colours, patterns = defaultdict(set), defaultdict(set)
    for name, stroke, dashes in (line for line in found["lines"] if line[0] != "a true probability"):
        model, system = name.split(":")[0].split(" / ")
        colours[system].add(stroke)
        patterns[model].add(dashes)
    assert set(colours) == {"loop", "grammar", "miscue"}
    for bar in found["bars"]:
        colours[bar["heading"].partition(" / ")[2] or bar["row"][2]].add(bar["colour"])
    for looks in (colours, patterns):
        assert all(len(own) == 1 for own in looks.values())
        assert len(set.union(*looks.values())) == len(looks)
    assert all(drawn and drawn == legend for drawn, legend in found["strokes"])


def test_charts_line_up_with_their_tables(found):
    bars = [bar for bar in found["bars"] if bar["heading"] == "WER %"]
    assert len(bars) == 4
    assert len({round(bar["box"]["left"]) for bar in bars}) == 1
    longest = max(bars, key=lambda bar: bar["value"])
    assert longest["length"] > 50
    for bar in bars:
        assert bar["line"]["top"] <= bar["box"]["top"] < bar["box"]["bottom"] <= bar["line"]["bottom"]
        assert bar["length"] == pytest.approx(longest["length"] * bar["value"] / longest["value"], abs=2)
    assert len(found["edges"]) > 5
    assert len(set(found["edges"])) == 1


def test_the_page_reads_without_zooming_or_scrolling_sideways(found):
    assert found["overflow"] <= 0
    assert found["widest"] <= found["width"]
    assert found["smallest"] >= 11  # pixels
    assert found["cut"] == []
    assert ('"WER %: "' in found["named"]) == (found["width"] == PHONE)


def test_a_label_that_would_cover_another_is_left_out():
    dots = [Dot(0, 0, "first"), Dot(0.01, 0, "covering"), Dot(1, 1, "apart")]
    svg = line_chart({Line("a", "#000000", 0): dots}, "x", "y")
    assert [dot.label for dot in dots if f">{dot.label}<" in svg] == ["first", "apart"]


def test_colours_do_not_run_out():
    assert len({colour(number) for number in range(40)}) == 40


def test_every_part_shows_and_plays(found):
    assert all(height > 50 for height, _ in found["figures"])
    for words in (
        ["real-time factor", "WER %", "16"],
        ["detection %", "hallucination %"],
        ["false accepts %", "false rejects %"],
        ["HCLG", "arcs"],
    ):
        assert any(all(word in text for word in words) for _, text in found["figures"]), words
    assert found["audio"] == pytest.approx([2] * 4, abs=0.2)
    colours = dict(found["marked"])
    assert len(colours) == 4
    assert colours[f"{WORD} ∗"] != colours["∗ it"]
    assert len(set(colours.values())) == 3
    assert {MARKUP, "_bob", "gmm (GMM)", "tdnn (TDNN)"} <= {cell for bar in found["bars"] for cell in bar["row"]}
    assert any("†" in cell for cell in found["cells"])
    assert (found["italics"], found["fetched"]) == (0, 0)


def test_a_report_without_any_rate_or_audio(bench):
    said = [bench.said("u1", "", extra={"semantics": "1"}), bench.said("u2", "")]
    bench.add(said, ["a", "b"])
    os.remove(said[1].audio.path)
    page = bench.report().read_text(encoding="utf-8")
    assert "<b>u2</b>" in page
    assert "<audio" not in page
    assert "WER %" not in page
