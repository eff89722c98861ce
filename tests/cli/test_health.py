import csv
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from cpsrel.health import Indicator, Model, assess, example
from cpsrel.report.health.page import sections
from cpsrel.report.health.plots import worst_in_steps
from cpsrel.report.page import render

PLANT = "simulated_plant"
MODEL = '[indicators.lag]\nlayer = "control"\nbetter = "lower"\nmin = 0\nmax = 10\n'


@pytest.fixture
def model(write):
    return write(MODEL, "model.toml")


def test_the_bundled_table_is_what_its_generator_prints():
    printed = subprocess.check_output([sys.executable, example.MODEL.with_name("simulate.py")])
    assert printed.decode().split() == example.TELEMETRY.read_text().split()


def test_pasted_coefficients_give_the_same_scores(run, run_json, write):
    text = run("health", PLANT, PLANT).stdout
    line = next(line for line in text.splitlines() if line.startswith("coefficients ="))
    pasted = write(f"{example.MODEL.read_text()}{line}\n", "pasted.toml")
    fitted, supplied = run_json("health", PLANT, PLANT), run_json("health", pasted, PLANT)
    assert (fitted["prediction"]["fit"]["failures"], supplied["prediction"]["fit"]) == (5, None)
    assert all(fitted[key] == supplied[key] for key in ("latest", "index", "alerts"))
    assert fitted["prediction"]["validation"] == supplied["prediction"]["validation"]


def test_failures_from_a_file_or_typed(run_json, write):
    times = ["2025-01-07 06:00", "2025-01-15 04:00"]
    listed = write("unit,start\n" + "".join(f"pump,{time}\n" for time in times))
    filed = run_json("health", PLANT, PLANT, "--failures", listed)["prediction"]
    assert filed == run_json("health", PLANT, PLANT, "--failed-at", ",".join(times))["prediction"]
    assert (filed["fit"]["failures"], filed["validation"]) == (2, None)


@pytest.mark.parametrize(
    "table",
    [
        "time,lag\n2025-01-13 10:00,0\n2025-01-13 11:00,error\n2025-01-13 12:00,2.5\n",
        "Date;Time;Lag (ms)\n13.01.2025;10:00;0\n13.01.2025;11:00;\n13.01.2025;12:00;2,5\n",
        "lag,timestamp\n2.5,1736769600\n-999,1736766000\n0,1736762400\n",
    ],
)
def test_spellings_of_one_table(run_json, write, model, table):
    found = run_json("health", model, write(table), "--threshold", 0.8)
    assert found["latest"]["index"] == pytest.approx(0.75)
    assert found["indicators"][0]["missing_readings"] == 1
    assert [(own["start"], own["rows"]) for own in found["alerts"]] == [("2025-01-13T11:00:00", 2)]


@pytest.mark.parametrize(
    ("extra", "table", "message"),
    [
        ("", "time,lag\n1,0\n2,0\n1,5\n", "rows 2 and 4 are both at 1"),
        ("", "time,lags\n1,0\n", "Did you mean lags"),
        ("", "time,lag\n1,0\n,1\n3,2\n", "row 3, column 'time'"),
        ("wieght = 2", "lag\n1\n", "Did you mean weight"),
        ("[layers]\ncontrol = 0.9", "lag\n1\n", "must sum to 1"),
        ('[prediction]\nfailures = "down"', "lag,down\n1,0\n1,1\n", "need a horizon"),
    ],
)
def test_bad_input(run, write, extra, table, message):
    result = run("health", write(MODEL + extra, "model.toml"), write(table))
    assert result.exit_code == 2
    assert message in result.stderr


def test_output_keeps_names_as_text_and_spares_inputs(run, write, tmp_path):
    model = write(MODEL.replace("control", "=1;=2") + '[layers]\n"=1;=2" = 1', "model.toml")
    table, out = write("t,lag\n1,1\n2,n/a\n"), tmp_path / "out.csv"
    assert run("health", model, table, "--output", table).exit_code == 2
    assert table.read_text() == "t,lag\n1,1\n2,n/a\n"
    run("health", model, table, "--output", out)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    found = [[row[key] for key in ("time", "index", "alert", "missing", "R_=1,=2")] for row in rows]
    assert found == [["1", "0.9", "0", "0", "0.9"], ["2", "0", "1", "1", "0"]]


def test_a_starting_model_finds_the_fault_and_overwrites_nothing(run, run_json, tmp_path):
    path = tmp_path / "model.toml"
    assert run("health", "--init", path, PLANT).exit_code == 0
    alerts = run_json("health", path, PLANT)["alerts"]
    assert max(alerts, key=lambda own: own["rows"])["layer"] == "communication"
    path.write_text("mine")
    assert run("health", "--init", PLANT, "--output", path).exit_code == 2
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("header", "active"),
    [('cpu,cpu,"a ""b"" \\ [c]",restarts,note,door', 3), ("a,b,,c,note,door", 5)],
)
def test_a_starting_model_runs_on_odd_columns(run, run_json, write, header, active):
    table = write(header + "\n1,5,2,0,fine,on\n2,-999,3,0,so so,off\n4,6,9,0,fine,on\n")
    text = run("health", "--init", table).stdout
    assert len(tomllib.loads(text)["indicators"]) == active
    assert all(word in text for word in ("'note'", '"door"', "guess"))
    found = run_json("health", write(text, "model.toml"), table)
    assert sum(own["missing_readings"] for own in found["indicators"]) == 1


def test_a_long_report_is_small_and_shows_a_dip_of_one_row():
    readings = np.ones(200_000)
    readings[123_457] = 0.25
    indicator = Indicator("x", "<b>$x", better="higher", min=0, max=1)
    result = assess(Model([indicator], layers={"<b>$x": 1}), {"x": readings})
    assert worst_in_steps(result, result.scores.index, 120)[1].min() == pytest.approx(0.25)
    page = render("Health", "", sections(result))
    assert len(page) < 400_000
    assert (page.count("<svg"), page.count("<b>$x"), page.count("<image")) == (4, 0, 0)
