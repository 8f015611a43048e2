import pytest

from recipe import Recognizer
from recipe.corpus.load import load_test_set


@pytest.fixture(scope="session")
def recognizer(cockpit):
    return Recognizer(cockpit / "cockpit.grxml")


@pytest.fixture(scope="session")
def said(cockpit):
    """The file in which one synthetic voice says each sentence."""
    return {utterance.text: utterance.audio.path for utterance in load_test_set(cockpit / "test")}


@pytest.fixture
def jsgf(tmp_path):
    def jsgf(rules):
        (tmp_path / "g.gram").write_text(f"#JSGF V1.0;\ngrammar g;\n{rules}\n")
        return tmp_path / "g.gram"

    return jsgf
