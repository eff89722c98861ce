"""Values that were computed apart from this package, with SciPy and mpmath."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cpsrel

HARDWARE = ["H1", "H2", "H3"]


def assert_digits(actual, printed):
    """Equal to within one unit of each value's last printed digit."""
    printed = printed.split()
    units = [10.0 ** -len(value.partition(".")[2]) for value in printed]
    assert_allclose(np.ravel(actual) / units, np.array(printed, float) / units, rtol=0, atol=1)


def split(name, last):
    """A data set up to the month `last`, and the times and counts after it."""
    data = cpsrel.load_dataset(name)
    early = data.time <= last
    training = cpsrel.FailureData.from_cumulative(data.time[early], data.cumulative[early])
    return training, data.time[~early], data.cumulative[~early]


@pytest.mark.parametrize(
    ("model", "rule", "parameters", "mse"),
    [
        ("GO", "proportional", "240.9635 0.0378895", "18.12576"),
        ("DSS", "proportional", "184.5373 0.129177", "105.9335"),
        ("GO_SRM", "proportional", "103.6732 .03623 97.4925 .03359 42.0623 .05107", "18.10447"),
        ("GO_SRM", "truncated", "103.3868 .03504 95.2307 .03444 44.8133 .05060", "18.10166"),
        ("DSS_SRM", "proportional", "77.8313 .12680 71.9643 .12055 35.0532 .15555", "104.0673"),
        ("DSS_SRM", "truncated", "76.7997 .12440 70.9114 .12160 37.2874 .15585", "103.9188"),
    ],
)
def test_tomcat5_by_least_squares(tomcat5, model, rule, parameters, mse):
    fit = cpsrel.fit(tomcat5, model, rule=rule)
    assert fit.status == "converged"
    assert_digits(fit.parameters, parameters)
    assert_digits(fit.mse, mse)


def test_tomcat5_by_likelihood(tomcat5):
    fit = cpsrel.fit(tomcat5, "GO_SRM", method="ml")
    assert fit.status == "converged"
    assert_digits(fit.parameters, "100.8057 .038593 79.0524 .047620 47.5041 .041411")


@pytest.mark.parametrize("model", ["LPR", "LPR_SRM"])
def test_tomcat5_smoothers_stop_at_the_edge_of_the_grid(tomcat5, model):
    fit = cpsrel.fit(tomcat5, model)
    assert (fit.parameters["bandwidth"] == 1).all()
    assert "edge of the grid" in fit.notes[0]
    assert_digits(fit.mse, "1.279499")


@pytest.mark.parametrize(
    ("model", "bandwidths", "mse"),
    [
        ("LPR", "1.52205", "31.47323"),
        ("LPR_SRM", "1.000 1.000 1.000 1.062 1.477 1.000", "25.66471"),
    ],
)
def test_simulated_smoothers(simulated, model, bandwidths, mse):
    fit = cpsrel.fit(simulated, model)
    assert fit.status == "converged"
    assert_digits(fit.parameters["bandwidth"], bandwidths)
    assert_digits(fit.mse, mse)


def test_simulated_software_and_hardware(simulated):
    fit = cpsrel.fit(simulated, "GO_SRM_CPS", hardware=HARDWARE)
    assert_digits(fit.parameters[:3], "284.281 .10609 244.808 .11011 227.596 .11657")
    assert_digits(fit.parameters[3:], "1.39478 1.42281 2.38229 1.75599 4.69103 1.42944")
    assert_digits(fit.mse, "220.3385")
    truncated = cpsrel.fit(simulated, "GO_SRM_CPS", hardware=HARDWARE, rule="truncated")
    assert_digits(truncated.mse, "279.0639")
    assert_digits(cpsrel.fit(simulated, "DSS_SRM_CPS", hardware=HARDWARE).mse, "1106.594")


def test_bluegene_dss(bluegene):
    fit = cpsrel.fit(bluegene, "DSS")
    assert_digits(fit.parameters, "160100.8 0.01149635")
    assert_digits(fit.mse, "18226402")


def test_bluegene_go_is_a_straight_line(bluegene):
    fit, time = cpsrel.fit(bluegene, "GO"), bluegene.time
    assert fit.status == "boundary"
    assert fit.mse < 4.836e7
    assert fit.parameters.loc["total"].tolist() == [np.inf, 0]
    slope = time @ bluegene.cumulative / (time @ time)
    assert_allclose(fit.mean([80, 1e6]), [80 * slope, 1e6 * slope], rtol=1e-12)


def test_bluegene_bandwidth_that_gives_the_printed_mse(bluegene):
    fit = cpsrel.fit(bluegene, cpsrel.LocalPolynomial(bandwidths=0.767))
    assert fit.mse == pytest.approx(49_973, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "last", "parameters", "errors"),
    [
        ("httpd", 176, "3028.434 0.01154393", "63.1557 140.968"),
        ("tomcat", 193, "7364.963 0.00574668", "142.383 149.899"),
    ],
)
def test_go_with_held_out_months(name, last, parameters, errors):
    training, time, observed = split(name, last)
    fit = cpsrel.fit(training, "GO")
    assert_digits(fit.parameters, parameters)
    assert_digits([fit.rmse, np.sqrt(np.mean((fit.mean(time) - observed) ** 2))], errors)


def test_httpd_iss_has_no_finite_optimum():
    fit = cpsrel.fit(split("httpd", 176)[0], "ISS")
    assert fit.status == "boundary"
    assert fit.parameters.loc["total", "c"] == -1
    assert 47 < fit.rmse <= 47.486


def test_tohma_by_likelihood(public):
    data = cpsrel.read_failures(public / "growth" / "counts" / "tohma.csv")
    fit = cpsrel.fit(data, "GO", method="ml")
    assert_digits(fit.parameters, "497.29 0.0308")
    assert_digits(fit.loglik, "-359.8777")
