import numpy as np
import pytest

from cpsrel import FailureData
from cpsrel.growth.comparison import ranked_fits
from cpsrel.report import conclusions

TIME = np.arange(1, 10)


@pytest.mark.parametrize(
    ("thirds", "words"),
    [
        ([30, 20, 10], "rarer: 30 per unit of time in the first third of the record, and 10 in"),
        ([10, 20, 30], "more frequent"),
        ([3, 2, 1], "no clear change"),
        ([10_000, 10_000, 9_500], "no clear change"),
    ],
)
def test_trend(thirds, words):
    assert words in conclusions.trend(FailureData.from_counts(TIME, np.repeat(thirds, 3)))


def findings(counts, *models):
    data = FailureData.from_counts(TIME, counts)
    return " ".join(conclusions.findings(ranked_fits(data, models, "ls", "proportional", None)))


def test_a_curve_that_misses_the_recent_failures_is_not_to_be_relied_on():
    assert "Do not rely" in findings([400, 200, 100, 50, 25, 12, 40, 40, 40], "GO")
    assert "Do not rely" not in findings([400, 200, 100, 50, 25, 12, 6, 3, 2], "GO")


def test_the_weakest_component_overall_and_lately():
    text = findings({"old": np.repeat([50, 19, 1], 3), "new": np.repeat([10, 11, 9], 3)}, "RH_SRM")
    assert "fails most is old (70%); in the last third it is new (90%)" in text


def test_a_boundary_and_the_lack_of_a_ranking_are_said():
    assert "no finite optimum" in findings(TIME * 3, "GO")
    assert "No model is named best" in findings(TIME * 3, "LPR")
