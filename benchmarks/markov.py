"""Markov chains, by us and by a loop over scipy.linalg.expm. Our time includes making the chain."""

import numpy as np
from scipy.linalg import expm

from cpsrel.systems.markov.chain import MarkovChain

DEGRADATION, RECOVERY = np.array([0.01, 0.02, 0.04]), np.array([0.1, 0.05, 0.5])
WEIGHTS = np.array([0.005, 0.01, 0.03])
TIMES, SAMPLES = 3000, 10_000
AGAINST = "a loop over scipy.linalg.expm"


def contest_fields():
    """The arguments of a `Contest` for a small chain, a larger one, and one that signals drive."""
    return [_constant(DEGRADATION, RECOVERY, 1), _constant(np.ones(99), np.ones(99), 30), _driven()]


def _generator(onward, back):
    """Of a line of states."""
    rates = np.diag(onward, 1) + np.diag(back, -1)
    return rates - np.diag(rates.sum(axis=1))


def _constant(onward, back, stride):
    """SciPy is timed on every so many of the times, which are in random order."""
    times = np.random.default_rng(0).uniform(1, 5000, TIMES)
    repaired, absorbing = _generator(onward, back), _generator(onward, [*back[:-1], 0])
    return {
        "work": f"Markov chain of {len(repaired)} states, {TIMES:,} times",
        "against": AGAINST,
        "ours": lambda: MarkovChain.from_generator(repaired, failed=len(back)).reliability(times),
        "theirs": lambda: np.array([expm(absorbing * t)[0, :-1].sum() for t in times[::stride]]),
        "stride": stride,
    }


def _driven():
    times, load = np.arange(SAMPLES + 1.0), np.random.default_rng(0).random(SAMPLES + 1)
    rates = [{"base": b, "load": w} for b, w in zip(DEGRADATION, WEIGHTS, strict=True)]

    def ours():
        chain = MarkovChain.four_state(rates, RECOVERY, signals={"time": times, "load": load})
        return chain.unavailability(times[1:])

    def theirs():
        chances, failed = np.eye(4)[0], []
        for reading, span in zip(load[:-1], np.diff(times), strict=True):
            chances = chances @ expm(_generator(DEGRADATION + WEIGHTS * reading, RECOVERY) * span)
            failed.append(chances[-1])
        return np.array(failed)

    work = f"Markov chain driven by {SAMPLES:,} samples"
    return {"work": work, "against": AGAINST, "ours": ours, "theirs": theirs}
