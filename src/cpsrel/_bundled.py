"""Where the example data lie."""

from pathlib import Path


def data_folder() -> Path:
    package = Path(__file__).parent
    # A wheel carries the data inside the package, and a checkout at its top.
    return package / "data" if (package / "data").is_dir() else package.parents[1] / "data"
