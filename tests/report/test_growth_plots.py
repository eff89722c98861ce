import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import cpsrel
from cpsrel import FailureData, InputError

NAMES = ["<b>x</b>", "$a_$", "[red]", "=1+1", "_hidden", "磁盘"]


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_fits_share_axes_and_their_observations(tomcat5, ax):
    for model in ("GO", "DSS"):
        assert cpsrel.fit(tomcat5, model).plot(ax=ax) is ax
    assert legend(ax) == ["observed", "GO", "DSS"]
    assert_allclose(lines(ax)["observed"], [tomcat5.time, tomcat5.cumulative])
    time, mean = lines(ax)["GO"]
    assert_allclose(mean, 240.9635 * -np.expm1(-0.0378895 * time), rtol=1e-5)
    assert ax.get_xlabel() == "Month"


def test_intensity_beside_the_observed_rate(ax):
    data = FailureData.from_counts([1, 3, 4, 8], [6, 8, 3, 4], start=0)
    fit = cpsrel.fit(data, "GO")
    drawn = lines(fit.plot("intensity", ax=ax))
    assert drawn["observed"][1, 1:].tolist() == [6, 4, 3, 1]
    assert_allclose(drawn["GO"][1], fit.intensity(drawn["GO"][0]))


def test_relative_errors_are_percentages(tomcat5, ax):
    fit = cpsrel.fit(tomcat5, "GO")
    expected = 100 * (fit.mean(tomcat5.time) / tomcat5.cumulative - 1)
    assert_allclose(lines(fit.plot("errors", ax=ax))["GO"][1], expected)


def test_the_bandwidth_curve_has_its_lowest_point_at_the_choice(simulated, ax):
    bandwidths, scores = lines(cpsrel.fit(simulated, "LPR").plot("bandwidth", ax=ax))["LPR"]
    assert bandwidths[scores.argmin()] == pytest.approx(1.52205, abs=1e-5)
    with pytest.raises(InputError, match="GO has no bandwidth"):
        cpsrel.fit(simulated, "GO").plot("bandwidth")


@pytest.mark.filterwarnings("ignore:Glyph .* missing")
@pytest.mark.parametrize("plot", ["data", "components", "bandwidth"])
def test_names_stay_text(simulated, ax, plot):
    data = FailureData.from_counts(simulated.time, simulated.counts, components=NAMES)
    data.plot(ax=ax) if plot == "data" else cpsrel.fit(data, "LPR_SRM").plot(plot, ax=ax)
    ax.figure.savefig(io.BytesIO())  # "$a_$" is not valid as mathematics, and would raise.
    assert legend(ax)[-len(NAMES) :] == NAMES


def test_dated_data_get_a_date_axis(read, ax):
    data = read("month,bugs\n2024-01,3\n2024-02,1\n2024-03,2\n")
    dates = data.plot(ax=ax).lines[0].get_xdata()
    assert dates.astype("M8[D]").astype(str).tolist() == ["2024-02-01", "2024-03-01", "2024-04-01"]


def test_without_axes_a_figure_is_made(tomcat5):
    pyplot.switch_backend("agg")
    assert tomcat5.plot("rate").figure is pyplot.gcf()
    pyplot.close()


def test_notebook_displays_escape_names(simulated):
    data = FailureData.from_counts(simulated.time, simulated.counts, components=NAMES)
    for html in (data._repr_html_(), cpsrel.fit(data, "GO_SRM")._repr_html_()):
        assert "&lt;b&gt;x&lt;/b&gt;" in html
        assert "<b>x" not in html
