import pytest

from recipe.grammar.load import load_grammar

NAMESPACE = 'xmlns="http://www.w3.org/2001/06/grammar"'


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


# Each header takes one line, so the rules start on line 2.
@pytest.fixture
def jsgf(write):
    return lambda rules, **options: load_grammar(write("g.jsgf", f"#JSGF V1.0; grammar g;\n{rules}"), **options)


@pytest.fixture
def abnf(write):
    def abnf(rules, **options):
        return load_grammar(write("g.gram", f"#ABNF 1.0;\nlanguage en-US; root $s; {rules}"), **options)

    return abnf


@pytest.fixture
def xml(write):
    def xml(rules, attributes="", prolog="", **options):
        header = f'{prolog}<grammar {NAMESPACE} version="1.0" xml:lang="en-US" root="s" {attributes}>'
        return load_grammar(write("g.grxml", f"{header}\n{rules}</grammar>"), **options)

    return xml
