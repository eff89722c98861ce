import pytest


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Examples must run outside the checkout."""
    monkeypatch.chdir(tmp_path)
