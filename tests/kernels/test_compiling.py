import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cpsrel
from cpsrel.kernels.threads import run_tasks

SCRIPT = """
import cpsrel
from cpsrel.kernels.compiling import before_first_compile
with before_first_compile(lambda: print("compiling")):
    print(cpsrel.allocate_masked([1, 2], 4, [1, 3]))
"""
COLD, WARM = "compiling\n[2. 5.]\n", "[2. 5.]\n"


@pytest.fixture
def installed(tmp_path):
    """A copy of the package without a cache."""
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(cpsrel.__file__).parent, tmp_path / "cpsrel", ignore=ignore))


def run(package, home):
    environment = {"PYTHONPATH": str(package.parent), "HOME": str(home)}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.run(command, env=environment, text=True, capture_output=True).stdout


def test_the_cache_is_reused_until_a_helper_changes_or_it_is_damaged(installed, tmp_path):
    assert run(installed, tmp_path) == COLD
    assert len(list(installed.rglob("*.nbi"))) == 1
    assert run(installed, tmp_path) == WARM

    with (installed / "kernels" / "lanes.py").open("a") as helpers:
        helpers.write("# changed\n")
    assert run(installed, tmp_path) == COLD

    for cached in installed.rglob("*.nbc"):
        cached.write_bytes(cached.read_bytes()[:100])
    assert run(installed, tmp_path) == COLD


def test_kernels_run_where_no_cache_can_be_written(installed, tmp_path):
    # Files in place of the folders stop root too, which permissions would not.
    for blocked in (installed / "kernels" / "allocation" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    assert run(installed, tmp_path / "home") == COLD
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("threads", [1, 3, None])
def test_tasks_come_back_in_order(threads):
    assert run_tasks(lambda task: task * task, range(20), threads) == [n * n for n in range(20)]


def test_an_interrupt_stops_the_remaining_tasks():
    def interrupt(_):
        raise KeyboardInterrupt

    done = []
    with pytest.raises(KeyboardInterrupt):
        run_tasks(done.append, range(20), 1, interrupt)
    assert done == [0]
