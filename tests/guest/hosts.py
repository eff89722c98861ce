"""Programs that host the library. `python -m tests.guest.hosts NAME` prints one's result."""

import json
import multiprocessing
import sys
import threading
from pathlib import Path

import cpsrel
from tests.guest.workloads import everything, quick_to_compile

SEEDS = [1, 2]


def in_pool(method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        return pool.map(everything, SEEDS, chunksize=1)


def in_joblib(backend):
    from joblib import Parallel, delayed

    return Parallel(2, backend=backend)(delayed(everything)(seed) for seed in SEEDS)


def fork_after_threads():
    everything(0)
    assert threading.active_count() == 1
    return in_pool("fork")


def after_the_main_thread():
    """Everything is imported and loaded there too, while the interpreter waits to shut down."""

    def work():
        threading.main_thread().join()
        print(json.dumps([everything(seed) for seed in SEEDS]))

    threading.Thread(target=work).start()
    sys.exit()


def reporting_compiles():
    from cpsrel.kernels.compiling import before_first_compile

    compiled = []
    with before_first_compile(lambda: compiled.append(True)):
        return {"result": quick_to_compile(), "compiled": bool(compiled), "from": cpsrel.__file__}


def on_a_signal():
    """Finishes its imports, and then waits for its input to close."""
    import cpsrel.growth.curves
    import cpsrel.growth.masking  # noqa: F401

    print(file=sys.stderr, flush=True)
    sys.stdin.read()
    return reporting_compiles()


def without_write_access():
    for folder in Path(cpsrel.__file__).parent / "kernels", Path.home():
        try:
            (folder / "probe").touch()
        except PermissionError:
            continue
        raise AssertionError(f"{folder} is writable")
    return reporting_compiles()


HOSTS = {
    "fork": lambda: in_pool("fork"),
    "fork after threads": fork_after_threads,
    "spawn": lambda: in_pool("spawn"),
    "joblib's processes": lambda: in_joblib("loky"),
    "joblib's threads": lambda: in_joblib("threading"),
    "after the main thread": after_the_main_thread,
}
CACHE_HOSTS = {"plain": reporting_compiles, "signal": on_a_signal, "locked": without_write_access}

if __name__ == "__main__":
    print(json.dumps((HOSTS | CACHE_HOSTS)[sys.argv[1]]()))
