"""Times cpsrel beside the baselines and peers, and exits 1 if any answers differ."""

import sys

import numpy as np
from rich.console import Console
from threadpoolctl import threadpool_limits

from benchmarks import footprint
from benchmarks.contests import contests
from benchmarks.tables import show
from benchmarks.timing import duration, least_seconds

AGREE, NEAR, DIFFER = "agree", "approximate", "DIFFER"


def contest_row(contest):
    ours, theirs = contest.answers(contest.ours(), contest.theirs())
    answers = "-"
    if contest.tolerance is not None:
        size, verdict = (np.ptp(ours), NEAR) if contest.approximate else (theirs, AGREE)
        gap = np.abs((ours[:: contest.stride] - theirs) / size).max()
        answers = f"{verdict if gap <= contest.tolerance else DIFFER} ({gap:.0e})"
    our_time, their_time = least_seconds(contest.ours, contest.theirs)
    their_time *= contest.stride
    times = duration(our_time), duration(their_time)
    if contest.at_most:
        figure = against_limit(our_time / their_time, contest.target, "x the time")
    else:
        ratio, target = their_time / our_time, contest.target
        aim = f"at least {target:g}{'' if ratio >= target else ' MISSED'}" if target else "-"
        figure = _speed_up(ratio), aim
    return contest.work, contest.against, *times, *figure, answers


def _speed_up(ratio):
    if ratio < 1:
        return f"{1 / ratio:.1f}x SLOWER"
    return f"{ratio:,.{0 if ratio >= 20 else 2 if ratio < 2 else 1}f}x as fast"


def against_limit(value, limit, unit):
    return f"{value:.1f}{unit}", f"at most {limit:g}{'' if value <= limit else ' MISSED'}"


def footprint_rows():
    for layout in ("grid", "irregular"):
        small, _ = footprint.long_sweep(25_000, layout == "irregular")
        large, megabytes = footprint.long_sweep(100_000, layout == "irregular")
        work = f"Sweep of 100,000, {layout}"
        yield work, "the import", "-", "-", *against_limit(megabytes, 200, " MB more"), "-"
        times = duration(large), duration(small)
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
