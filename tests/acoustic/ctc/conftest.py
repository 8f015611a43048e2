import pytest

from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set


@pytest.fixture(scope="session")
def model(whisper):
    return load_model(whisper)


@pytest.fixture(scope="session")
def sentences(cockpit):
    """The samples and the text of six synthetic commands, two in each voice."""
    return [(read_audio(u.audio, 16000), u.text) for u in load_test_set(cockpit / "test")[::17]]
