"""A study's figures from their textbook formulas, on all the values at once."""

import math
import statistics


def accuracy(estimates, true):
    errors = [float(estimate) - true for estimate in estimates]
    squares = [error**2 for error in errors]
    rmse, root = math.sqrt(statistics.fmean(squares)), math.sqrt(len(errors))
    return {
        "used": len(errors),
        "bias": statistics.fmean(errors),
        "bias_error": statistics.stdev(errors) / root,
        "rmse": rmse,
        "rmse_error": statistics.stdev(squares) / root / (2 * rmse),
    }


def share(outcomes):
    """With its standard error."""
    ones = [float(outcome) for outcome in outcomes]
    return statistics.fmean(ones), statistics.pstdev(ones) / math.sqrt(len(ones))
