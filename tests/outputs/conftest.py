import pytest

from outputs.labs import results_of, varied_lab


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    return results_of(varied_lab(tmp_path_factory.mktemp("varied")))
