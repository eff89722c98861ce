import subprocess
import sys
import threading

import pytest

import cpsrel

STUDY = {"truth": {"model": "GO", "a": 200, "b": 0.05}, "length": 20, "estimators": "GO"}
STUDY |= {"replicates": 40, "coverage": False}
AFTER_THE_MAIN_THREAD = f"""
import sys, threading, cpsrel

def work():
    threading.main_thread().join()
    cpsrel.run_study({STUDY!r}, sys.argv[1], threads=2, chunk_size=10)

threading.Thread(target=work).start()
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return cpsrel.run_study(STUDY, tmp_path_factory.mktemp("plain")).rows()


def test_a_study_runs_after_the_main_thread_has_ended(expected, tmp_path):
    command = [sys.executable, "-c", AFTER_THE_MAIN_THREAD, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stderr) == (0, "")
    assert cpsrel.read_study(tmp_path).rows().equals(expected)


@pytest.mark.parametrize("allowed", [0, 1, 3])
def test_a_study_makes_do_with_the_threads_that_start(allowed, expected, tmp_path, monkeypatch):
    real, started = threading.Thread.start, []

    def start(thread):
        if len(started) == allowed:
            raise RuntimeError("can't start new thread")
        started.append(thread)
        real(thread)

    monkeypatch.setattr(threading.Thread, "start", start)
    assert cpsrel.run_study(STUDY, tmp_path, threads=3, chunk_size=5).rows().equals(expected)
    assert [thread.is_alive() for thread in started] == [False] * allowed
