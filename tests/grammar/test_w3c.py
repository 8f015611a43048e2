"""The W3C implementation-report tests, in strict mode."""

import json

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar

OTHER_RULE = {("test/conformance-3.grxml", "2"): "parallel"}  # the file says to activate it
KNOWN = {
    ("test/lang-ruleref.gram", "1"): "REJECT",  # refers to www.example.com
    # The case expects two words in the parse of one.
    ("test/repeat-abnf-symbols.gram", "3"): '$main["but",$goodrule["multiple"]]',
}


def test_the_cases_give_the_expected_parse(shared):
    folder = shared / "grammars/w3c"
    cases = [json.loads(line) for line in (folder / "cases.jsonl").read_text().splitlines()]
    differing = {}
    for case in cases:
        name = case["file"], case["case"]
        try:
            match = load_grammar(folder / case["file"], strict=True).match(case["input"], OTHER_RULE.get(name))
        except RecipeError as error:
            assert case["file"] in str(error)
            match = None
        if (parse := match.parse if match else "REJECT") != case["expected"]:
            differing[name] = parse
    assert len(cases) == 222
    assert differing == KNOWN
