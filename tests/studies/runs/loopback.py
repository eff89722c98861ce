"""A real `dask scheduler` and `dask worker`s, which listen on the loopback interface alone."""

import json
import subprocess
import sys
import time
from contextlib import suppress

from distributed import Client

# Without a dashboard Dask still serves HTTP, by default on every interface.
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_PATIENCE_SECONDS = 180


class Cluster:
    """Its processes work in `folder`, and end with the `with` block."""

    def __init__(self, folder):
        self.folder, self.processes, self.client = folder, [], None

    def __enter__(self):
        try:
            card = self.folder / "scheduler.json"
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
            self.address = self._address_in(card)
            self.client = Client(self.address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        try:
            if self.client:
                self.client.close()
        finally:
            for process in self.processes:
                process.kill()
                process.wait()

    def add_workers(self, count):
        wanted = len(self.client.nthreads()) + count
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        workers = [self._start("worker", self.address, *options) for _ in range(count)]
        self.client.wait_for_workers(wanted, timeout=_PATIENCE_SECONDS)
        return workers

    def _start(self, *words):
        line = [sys.executable, "-m", "dask", *map(str, words), *_LOOPBACK]
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(line, cwd=self.folder, stdout=log, stderr=log))
        return self.processes[-1]

    def _address_in(self, card):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline and self.scheduler.poll() is None:
            with suppress(FileNotFoundError, ValueError):
                return json.loads(card.read_text())["address"]
            time.sleep(0.05)
        raise RuntimeError(f"no scheduler started: {(self.folder / '0.log').read_text()}")
