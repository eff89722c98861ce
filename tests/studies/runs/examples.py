"""Studies that several tests run, and ways to compare what they leave."""

import pandas as pd

GO = {"model": "GO", "a": 100, "b": 0.1}
PAIR = {"net": GO, "disk": {"model": "DSS", "a": 12, "b": 0.2}}
SMALL = {"truth": GO, "length": 12, "estimators": "GO", "replicates": 40, "coverage": False}
MIXED = {
    "truth": PAIR,
    "length": 12,
    "masking": [0, 0.4],
    "estimators": ["GO", "DSS_SRM", {"model": {"net": "GO", "disk": "DSS"}, "method": "ml"}],
    "replicates": 150,
    "horizon": 3,
    "seed": 5,
    "coverage": {"replicates": 30, "resamples": 39},
}
SMALL_TOML = """\
truth = { model = "GO", a = 100, b = 0.1 }
length = 12
estimators = "GO"
replicates = 40
coverage = false
"""


def assert_identical(one, other):
    """To the last bit."""
    assert (list(one.tables), one.notes) == (list(other.tables), other.notes)
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)
    pd.testing.assert_frame_equal(one.rows(), other.rows(), check_exact=True)


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


def chunk_files(folder):
    return sorted((folder / "chunks").glob("*.parquet"))
