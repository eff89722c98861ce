"""Finds the best shape in a box of one or two coordinates: a scan, then Newton's method.

A box is (lowest first, highest first, lowest second, highest second). Its sides stand for limiting
curves, so an optimum on a side means that the parameters have no finite optimum. A curve with one
coordinate has no room in the second.
"""

import math

from cpsrel.kernels.compiling import Matrix, OutVector, Vector, helper, inlined
from cpsrel.kernels.fitting.objectives import Problem, Score, objective

# How a descent ends. ON_PLATEAU: the objective levels off while the shape runs on toward a step.
INSIDE, ON_SIDE, ON_PLATEAU, UNFINISHED = range(4)

Optimum = tuple[float, float, int, Score]
"""The two coordinates, how the descent ended, and the score there."""
Starts = tuple[Matrix, int, int]
"""A grid's points, row by row, and its height and width. A row shares its first coordinate."""

MOST_STEPS = 400
_MOST_DESCENTS = 4
_DIFFERENCE = 1e-5
_LONGEST_STEP = 1.0
_SETTLED_STEP = 1e-7
_NEAR_SIDE = 1e-9
# Steps to go on for once the value is level to rounding: Newton's method ends within a few.
_LEVEL_STEPS = 8


@helper
def best_shape(
    problem: Problem, likelihood: bool, box: Vector, starts: Starts, profile: OutVector
) -> Optimum:
    """Descend from the lowest valleys of a scan."""
    points, rows, columns = starts
    for row in range(rows):
        profile[row], profile[rows + row] = math.inf, 0
        for point in range(row * columns, (row + 1) * columns):
            value = objective(problem, likelihood, points[point, 0], points[point, 1])[0]
            if value < profile[row]:
                profile[row], profile[rows + row] = value, point

    best = 0.0, 0.0, UNFINISHED + 0, (math.inf, 0.0, 0.0, 0.0, 1.0)
    floor = -math.inf
    for _ in range(_MOST_DESCENTS):
        row = _next_valley(profile, rows, floor)
        if row < 0:
            break
        floor, point = profile[row], int(profile[rows + row])
        found = descend(problem, likelihood, box, points[point, 0], points[point, 1])
        if box[2] < box[3] and found[0] == box[0]:
            # The slope across this side can vanish by symmetry, even where the inside is lower.
            again = descend(problem, likelihood, box, box[0] + 0.05, found[1])
            found = again if improves(again, found) else found
        best = found if improves(found, best) else best
    return best


@inlined
def improves(found: Optimum, best: Optimum) -> bool:
    """Whether `found` is lower by more than rounding."""
    return found[3][0] < best[3][0] - 4 * found[3][3]


@helper
def _next_valley(profile: Vector, rows: int, floor: float) -> int:
    """The lowest local minimum above `floor`, or -1."""
    lowest, chosen = math.inf, -1
    for row in range(rows):
        value = profile[row]
        valley = value <= profile[max(row - 1, 0)] and value <= profile[min(row + 1, rows - 1)]
        if valley and floor < value < lowest:
            lowest, chosen = value, row
    return chosen


@helper
def descend(
    problem: Problem, likelihood: bool, box: Vector, first: float, second: float
) -> Optimum:
    """Newton's method inside the box. It has converged when its steps vanish on a curved bottom."""
    score = objective(problem, likelihood, first, second)
    level_steps, ending = 0, UNFINISHED + 0
    for _ in range(MOST_STEPS):
        step_first, step_second, curved = _newton_step(
            problem, likelihood, box, first, second, score
        )
        length = max(abs(step_first), abs(step_second))
        settled = curved and length < _SETTLED_STEP
        # Stop at the first side in the way, unless the step starts on it.
        share = min(
            _room(first, step_first, box[0], box[1]), _room(second, step_second, box[2], box[3])
        )
        gain = -1.0
        for _ in range(40):
            next_first = _inside(first + share * step_first, box[0], box[1])
            next_second = _inside(second + share * step_second, box[2], box[3])
            trial = objective(problem, likelihood, next_first, next_second)
            if trial[0] <= score[0] + score[3]:
                gain = score[0] - trial[0]
                first, second, score = next_first, next_second, trial
                break
            share *= 0.4
        level_steps = level_steps + 1 if gain <= score[3] else 0
        if settled or level_steps > _LEVEL_STEPS:
            on_side = first in (box[0], box[1]) or (box[2] < box[3] and second in (box[2], box[3]))
            bottom = curved and length < 1e-4
            ending = (ON_SIDE if on_side else INSIDE) if bottom else ON_PLATEAU
            break
    return first, second, ending if math.isfinite(score[0]) else UNFINISHED, score


@inlined
def _room(position: float, step: float, lowest: float, highest: float) -> float:
    """The share of `step` that is short enough and stays in the box."""
    distance = highest - position if step > 0 else position - lowest
    allowed = min(distance, _LONGEST_STEP) if distance > 0 else _LONGEST_STEP
    return allowed / abs(step) if abs(step) > allowed else 1.0


@inlined
def _inside(position: float, lowest: float, highest: float) -> float:
    if position < lowest + _NEAR_SIDE:
        return lowest
    return highest if position > highest - _NEAR_SIDE else position


@inlined
def _is_free(position: float, slope: float, lowest: float, highest: float) -> bool:
    return (position > lowest or slope < 0) and (position < highest or slope > 0)


@helper
def _newton_step(
    problem: Problem, likelihood: bool, box: Vector, first: float, second: float, score: Score
) -> tuple[float, float, bool]:
    """The step in the free coordinates, and whether the objective curves upward in all of them.

    Curvature comes from differences of the exact slopes, and is taken apart by elimination.
    """
    _, slope_first, slope_second, noise, _ = score
    first_free = _is_free(first, slope_first, box[0], box[1])
    second_free = _is_free(second, slope_second, box[2], box[3])
    bend_first = bend_second = twist = 0.0
    if first_free:
        low, high = max(first - _DIFFERENCE, box[0]), min(first + _DIFFERENCE, box[1])
        below = objective(problem, likelihood, low, second)
        above = objective(problem, likelihood, high, second)
        bend_first = (above[1] - below[1]) / (high - low)
    if second_free:
        low, high = max(second - _DIFFERENCE, box[2]), min(second + _DIFFERENCE, box[3])
        below = objective(problem, likelihood, first, low)
        above = objective(problem, likelihood, first, high)
        bend_second = (above[2] - below[2]) / (high - low)
        twist = (above[1] - below[1]) / (high - low)

    flat = noise / _DIFFERENCE
    step_first = step_second = follow = 0.0
    curved = True
    if second_free:
        step_second = _downhill(slope_second, bend_second)
        curved = bend_second > flat
        # How the best second coordinate moves with the first.
        follow = -twist / bend_second if curved else 0.0
    if first_free:
        bend = bend_first + follow * twist
        step_first = _downhill(slope_first + follow * slope_second, bend)
        curved = curved and bend > flat + 1e-9 * abs(bend_first)
    return step_first, step_second + follow * step_first, curved


@inlined
def _downhill(slope: float, bend: float) -> float:
    """Newton's step where the objective curves upward, and elsewhere the longest allowed."""
    if abs(slope) < bend * _LONGEST_STEP:
        return -slope / bend
    return -math.copysign(_LONGEST_STEP, slope) if abs(slope) > 0 else 0.0
