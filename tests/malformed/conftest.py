import shutil

import pytest

from tests.malformed.toml_samples import DATA


@pytest.fixture(scope="package")
def data(tmp_path_factory):
    """A copy of the examples, beside which descriptions can be saved."""
    return shutil.copytree(DATA, tmp_path_factory.mktemp("malformed") / "data")
