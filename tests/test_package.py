import ast
import subprocess
import sys
from pathlib import Path

import pytest

import cpsrel

PACKAGE = Path(cpsrel.__file__).parent
LAYERS = {"kernels": 0, "tables": 0, "growth": 1, "copulas": 1, "network": 2, "systems": 3}
LAYERS |= {"health": 3, "studies": 4, "report": 5, "cli": 6}


def test_importing_loads_nothing_heavy():
    script = "import sys, cpsrel; print({'numba', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", cpsrel.__all__)
def test_public_names_load_and_are_documented(name):
    assert getattr(cpsrel, name).__doc__


@pytest.mark.parametrize("name", cpsrel.systems.__all__)
def test_the_systems_names_load_and_are_documented(name):
    assert getattr(cpsrel.systems, name).__doc__


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="fitt"):
        cpsrel.fitt  # noqa: B018


def test_imports_point_one_way():
    """Only top-level imports count: a convenience method may import what it needs when called."""
    upward = [
        f"{path.relative_to(PACKAGE)} imports {node.module}"
        for package, layer in LAYERS.items()
        for path in (PACKAGE / package).rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ImportFrom)
        and LAYERS.get(node.module.removeprefix("cpsrel.").split(".")[0], 0) > layer
    ]
    assert upward == []
