import csv
import io
import math

from markdown_it import MarkdownIt

from recipe.cli.table import print_results
from recipe.report.cells import display
from recipe.report.tables import read_csv, to_csv, to_latex, to_markdown

ROWS = [
    {"system": "=1+1", "speakers": 8, "wer": 12.5, "wer_low": 1.04, "wer_high": 24.0, "tuned_on": "itself"},
    {"system": "007", "speakers": 0, "wer": math.nan, "wer_low": math.nan, "wer_high": math.nan, "tuned_on": ""},
]


def test_a_spreadsheet_gets_no_formula_and_no_nan():
    rows = [{"text": text, "figure": -1.5, "gap": math.nan} for text in ("=A1", "+1", "-ing", "@x", 'a, "b"')]
    cells = list(csv.reader(io.StringIO(to_csv(rows))))[1:]
    assert cells == [[text, "-1.5", ""] for text in ("'=A1", "'+1", "'-ing", "'@x", 'a, "b"')]


def test_results_are_read_back_and_printed(tmp_path, capsys):
    (tmp_path / "results.csv").write_text(to_csv(ROWS))
    assert read_csv(tmp_path / "results.csv") == [ROWS[0], ROWS[1] | dict.fromkeys(["wer", "wer_low", "wer_high"])]
    print_results(tmp_path)
    assert capsys.readouterr().out.splitlines() == [
        "system  speakers               WER %  tuned on",
        "------  --------  ------------------  --------",
        "=1+1           8  12.50† [1.0, 24.0]  itself",
        "007            0                   -",
        "In brackets: the 95% bootstrap interval.",
        "† Tuned on the set that it reports, so the figures are optimistic.",
    ]


def test_a_correlation_has_two_digits_in_its_interval():
    row = {"word_correlation": 0.6, "word_correlation_low": 0.553, "word_correlation_high": 0.648}
    assert display([row]).rows == [["0.600 [0.55, 0.65]"]]


def test_markdown_shows_text_as_it_is():
    text = r"a|b *c* _d_ `e` [f](g) <b>h</b> &amp; ~~i~~ \ j"
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(to_markdown([{"text": text, "n": 1}]))
    cells = [[(child.type, child.content) for child in token.children] for token in tokens if token.type == "inline"]
    assert cells == [[("text", cell)] for cell in ("text", "n", text, "1")]


def test_latex_shows_text_as_it_is():
    lines = to_latex([{"text": "[a] \\input{b} 5% & $6_7^8 #9 ~\n<", "wer": 1.0}]).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[2] == r"text & WER \% \\"
    assert lines[4] == (
        r"{[}a{]} \textbackslash{}input\{b\} 5\% \& \$6\_7\textasciicircum{}8 \#9 "
        r"\textasciitilde{} \textless{} & 1.00 \\"
    )
