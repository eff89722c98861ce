"""Climbs to the highest value of a function over a confidence region, inside the box.

Each step aims at the best point of a local model, a plane over an ellipsoid, and is then drawn back
into the true region. Every point that counts is in the region, so no limit is ever too wide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.uncertainty.misfits import Local, Misfit

Height = Callable[[Floats], float]
Incline = Callable[[Floats, float], Floats]
"""The slopes of a height, from a point and the height there."""

MOST_STEPS = 300
# A climb ends when a step would gain less than this many standard errors.
_SETTLED = 2e-5
_LONGEST_STEP = 2.0
_SHORTEST_SHARE = 1e-4
_RETURNS = 8
_SIDE_CHANGES = 12
_NEAR_SIDE = 1e-9


@dataclass(frozen=True)
class Region:
    """The points of the box whose misfit is at most `cutoff`."""

    misfit: Misfit
    cutoff: float

    def climb(self, height: Height, incline: Incline, here: Local) -> tuple[float, Local]:
        """The highest value to be reached from `here`, and where. NaN if there is no end to it."""
        best, share = height(here.point), 1.0
        for _ in range(MOST_STEPS):
            if not math.isfinite(best):
                return best, here
            uphill = incline(here.point, best)
            if not (steepness := np.abs(uphill).max()):
                return best, here
            uphill /= steepness
            move, gain = self._aim(here, uphill, 1.0)
            if not gain > _SETTLED * math.sqrt(self.cutoff):
                return best, here
            while True:
                move = move if share == 1 else self._aim(here, uphill, share)[0]
                there = self.drawn_in(here.point + move)
                if there and (reached := height(there.point)) > best:
                    break
                share *= 0.4
                if share < _SHORTEST_SHARE:
                    return best, here
            share = _next_share(share, (reached - best) / (steepness * (uphill @ move)))
            best, here = reached, there
        return math.nan, here

    def drawn_in(self, point: Floats) -> Local | None:
        """The point if it is in the region, or else a point of the edge near it, if one is found."""
        space = self.misfit.space
        # The misfit is a difference of sums over all failures, and carries their rounding.
        slack = 1e-6 * self.cutoff + 1e-14 * np.exp(space.fitted[space.totals]).sum()
        for _ in range(_RETURNS):
            point = np.where(point < space.lowest + _NEAR_SIDE, space.lowest, point)
            point = np.where(point > space.highest - _NEAR_SIDE, space.highest, point)
            here = self.misfit.at(point)
            excess = here.value - self.cutoff
            if excess <= slack:
                return here
            if not math.isfinite(excess + here.information.sum()):
                break
            # A point on a side stays there if it can, as a figure may be infinite nowhere else.
            inward = np.zeros(len(point))
            free = (space.lowest < point) & (point < space.highest)
            inward[free] = -0.5 * np.linalg.solve(here.information[free][:, free], here.slope[free])
            depth = -0.5 * float(here.slope @ inward)
            if not depth > 0.5 * excess:
                break
            inward *= 1 - math.sqrt(max(1 - excess / depth, 0.0))
            point = point + inward / max(np.abs(inward).max() / _LONGEST_STEP, 1.0)
        return None

    def _aim(self, here: Local, uphill: Floats, share: float) -> tuple[Floats, float]:
        """The model's best move, damped by `share`, and its gain in standard errors."""
        space, information = self.misfit.space, here.information
        low = np.maximum(space.lowest - here.point, -share * _LONGEST_STEP)
        high = np.minimum(space.highest - here.point, share * _LONGEST_STEP)
        held = np.zeros(len(uphill), np.int64)
        for _ in range(_SIDE_CHANGES):
            free, move = held == 0, np.where(held < 0, low, np.where(held > 0, high, 0.0))
            along, drag = np.zeros(len(move)), 0.5 * share * here.slope
            pulls = np.column_stack([uphill, drag + information @ move])[free]
            along[free], back = np.linalg.solve(information[free][:, free], pulls).T
            move[free] = -back
            variance = float(uphill @ along)
            length = self._length(here, move, along, variance, share) if variance > 0 else 0.0
            move += length * along
            push = length * uphill - drag - information @ move if variance > 0 else uphill
            now = np.where(free, 1 * (move > high) - (move < low), held * (held * push >= 0))
            if (now == held).all():
                break
            held = now
        move = np.clip(move, low, high)
        gain = float(uphill @ move)
        return move, gain / math.sqrt(variance) if variance > 0 else gain

    def _length(
        self, here: Local, move: Floats, along: Floats, variance: float, share: float
    ) -> float:
        """How far to go `along`, after `move`, to reach the model's edge."""
        bent = here.information @ move
        room = self.cutoff - here.value - float((here.slope + bent) @ move)
        lean = float((0.5 * here.slope + bent) @ along) / variance
        to_edge = math.sqrt(max(lean**2 + room / variance, 0.0)) - lean
        if share == 1:
            return max(to_edge, 0.0)
        # From well inside the region, a damped move has to stop short of the edge.
        usual = math.sqrt(self.cutoff / variance) + abs(float(here.slope @ along)) / variance
        return min(max(to_edge, 0.0), 2 * share * usual)


def _next_share(share: float, achieved: float) -> float:
    """The damping that would have been best, from how much of its promised gain a move achieved."""
    overshoot = 2 - achieved * (2 - share)
    return min(share / overshoot if overshoot > 0.25 else 4 * share, 1.0)
