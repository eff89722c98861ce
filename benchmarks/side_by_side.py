"""Times cpsrel beside the baselines and peers, and exits 1 if any answers differ."""

import sys
import time

import numpy as np
from rich.console import Console
from threadpoolctl import threadpool_limits

from benchmarks import footprint
from benchmarks.contests import contests
from benchmarks.tables import show

ROUNDS = 5
SECONDS_A_ROUND = 0.05
AGREE, DIFFER = "agree", "DIFFER"


def least_seconds(*functions):
    """The quickest call of each. They take turns, so that a busy spell slows both."""
    least = [np.inf] * len(functions)
    for _ in range(ROUNDS):
        for index, function in enumerate(functions):
            until = time.perf_counter() + SECONDS_A_ROUND
            while (began := time.perf_counter()) < until:
                function()
                least[index] = min(least[index], time.perf_counter() - began)
    return least


def contest_row(contest):
    ours, theirs = contest.answers(contest.ours(), contest.theirs())
    answers = "-"
    if contest.tolerance is not None:
        gap = np.abs(ours[:: contest.stride] / theirs - 1).max()
        answers = f"{AGREE if gap <= contest.tolerance else DIFFER} ({gap:.0e})"
    our_time, their_time = least_seconds(contest.ours, contest.theirs)
    their_time *= contest.stride
    times = f"{our_time * 1e3:.4g} ms", f"{their_time * 1e3:.5g} ms"
    if contest.at_most:
        figure = against_limit(our_time / their_time, contest.target, "x the time")
    else:
        ratio, target = their_time / our_time, contest.target
        aim = f"at least {target:g}{'' if ratio >= target else ' MISSED'}" if target else "-"
        figure = f"{ratio:.1f}x as fast", aim
    return contest.work, contest.against, *times, *figure, answers


def against_limit(value, limit, unit):
    return f"{value:.1f}{unit}", f"at most {limit:g}{'' if value <= limit else ' MISSED'}"


def footprint_rows():
    for layout in ("grid", "irregular"):
        small, _ = footprint.long_sweep(25_000, layout == "irregular")
        large, megabytes = footprint.long_sweep(100_000, layout == "irregular")
        work = f"Sweep of 100,000, {layout}"
        yield work, "the import", "-", "-", *against_limit(megabytes, 200, " MB more"), "-"
        times = f"{large * 1e3:.4g} ms", f"{small * 1e3:.4g} ms"
        yield work, "25,000 points", *times, f"{large / small:.1f}x the time", "about 4", "-"
    first = against_limit(footprint.first_run_seconds(), 30, " s")
    yield "cpsrel fit tomcat5_masked, first", "-", "-", "-", *first, "-"


def main():
    with threadpool_limits(1), Console(stderr=True).status("Timing, for a few minutes"):
        rows = [*(contest_row(contest) for contest in contests()), *footprint_rows()]
    headers = "Work", "Against", "Ours", "Theirs", "Result", "Target", "Answers"
    show(headers, rows)
    return int(any(row[-1].startswith(DIFFER) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
