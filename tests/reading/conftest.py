import pytest

from recipe import Assessor


@pytest.fixture(scope="session")
def assessor():
    return Assessor()
