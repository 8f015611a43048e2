"""The report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

MARKUP = "<i>x</i>&amp;$\\frac$日本"
# Runs in a copy of the page, and leaves what the browser made of it in the title.
PROBE = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const found = {
    figures: all("figure").map((one) => [one.querySelector("svg").getBoundingClientRect().height, one.textContent]),
    audio: all("audio").map((one) => one.duration),
    marked: all(".pair:not(.correct)").map((one) => [one.textContent, getComputedStyle(one).backgroundColor]),
    italics: all("i").length,
    cells: all("td").map((one) => one.textContent),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  };
  document.title = JSON.stringify(found);
});</script>"""


def browse(page):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    text = page.read_text(encoding="utf-8").replace(
        "default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';"
    )
    (copy := page.with_name("probed.html")).write_text(text.replace("</body>", PROBE), encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom window-size=600,800" + " no-sandbox" * (os.geteuid() == 0)
    command = [
        chromium,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={page.parent}/profile",
        copy.as_uri(),
    ]
    command.insert(1, "--host-resolver-rules=MAP * ~NOTFOUND")  # offline
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1]))


def test_every_part_shows_and_plays(bench):
    speakers = [MARKUP, MARKUP, "_bob", "_bob"]
    texts = ["go left now", "go left", "stop", f"say {MARKUP}"]
    said = [bench.said(f"u{at}", text, speakers[at], prompt="go left") for at, text in enumerate(texts)]
    narrow, wide = ["go", "left", "", "say"], ["go lift", "go left", "stop it", "say"]
    bench.add(said, narrow, wide, points=[{"beam": 8}, {"beam": 16}])
    bench.add(said, texts, model="tdnn")
    bench.add(said, texts, system="grammar", in_grammar=lambda one: one.text.startswith("go"))
    read = [bench.said("r1", "go go left", prompt="go left")]
    bench.add(read, ["go go left"], ["go left"], points=[{"boost": 1}, {"boost": 9}], test_set="read", system="miscue")
    found = browse(bench.report())

    assert all(height > 50 for height, _ in found["figures"])
    for words in (
        ["gmm (GMM)", "tdnn (TDNN)", "loop †", "95% intervals"],
        [MARKUP, "_bob", "each speaker"],
        ["real-time factor", "WER %", "16"],
        ["detection %", "hallucination %"],
        ["false accepts %", "false rejects %"],
        ["HCLG", "arcs"],
    ):
        assert any(all(word in text for word in words) for _, text in found["figures"]), words
    assert found["audio"] == pytest.approx([2] * 4, abs=0.2)
    colours = dict(found["marked"])
    assert len(colours) == 4
    assert colours[f"{MARKUP} ∗"] != colours["∗ it"]
    assert len(set(colours.values())) == 3
    assert MARKUP in found["cells"]
    assert (found["italics"], found["fetched"]) == (0, 0)
    assert found["overflow"] <= 0


def test_a_report_without_any_rate_or_audio(bench):
    said = [bench.said("u1", "", extra={"semantics": "1"}), bench.said("u2", "")]
    bench.add(said, ["a", "b"])
    os.remove(said[1].audio.path)
    page = bench.report().read_text(encoding="utf-8")
    assert "<b>u2</b>" in page
    assert "<audio" not in page
    assert "WER %" not in page
