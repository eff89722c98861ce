"""Tables and questions that could give a confident wrong answer."""

import io
import json
import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

from cpsrel import InputError
from cpsrel.cli import app
from cpsrel.health import Indicator, Model, Monitor, Prediction, assess, read_telemetry
from cpsrel.health.model import LAYERS
from cpsrel.health.starter import starting_model

LATENCY = Indicator("latency", "communication", better="lower", min=0, max=100)
TOML = '[indicators]\nlatency = { layer = "communication", better = "lower", min = 0, max = 100 }\n'
PLANT = "health", "simulated_plant", "simulated_plant", "--json"


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_light_layer_that_collapses_is_named(write):
    model = Model([Indicator(name, name, better="higher", min=0, max=1) for name in LAYERS])
    table = pd.DataFrame(1.0, range(4), list(LAYERS)).assign(communication=0.6)
    table.loc[2:, "environment"] = 0.0, 1e-9
    (alert,), monitor = assess(model, table).alerts, Monitor(model)
    assert (alert.layer, alert.lowest_layer, alert.lowest_layer_reliability) == (
        "communication",
        "environment",
        0,
    )
    for row in range(4):
        monitor.update(table[row : row + 1])
    assert monitor.alerts == (alert,)
    lines = [f'{n} = {{ layer = "{n}", better = "higher", min = 0, max = 1 }}' for n in LAYERS]
    files = write("\n".join(["[indicators]", *lines]), "m.toml"), write(table.to_csv(index=False))
    assert "environment is the lowest layer" in " ".join(command("health", *files).stdout.split())


def test_the_day_of_the_month_is_not_taken_for_the_time():
    text = "month,day,latency\n1,30,5\n1,31,5\n2,1,90\n2,2,95\n"
    with pytest.raises(InputError, match="only part of a time"):
        read_telemetry(io.StringIO(text), Model([LATENCY]))
    with pytest.raises(InputError, match="only part of a time"):
        assess(Model([LATENCY]), pd.read_csv(io.StringIO(text)))
    assert tomllib.loads(starting_model(io.StringIO(text)))["time"] == "none"


def test_stamps_without_separators_are_dates():
    text = "timestamp,latency\n20250101235900,5\n20250102000000,5\n"
    assert list(read_telemetry(io.StringIO(text), Model([LATENCY]))._ticks) == [
        1735775940e6,
        1735776000e6,
    ]


def test_a_loggers_row_of_units_is_passed_over():
    text = "time,latency,temp,supply\n,ms,°C,V\n1,10,40,24\n2,30,41,24\n"
    assert list(read_telemetry(io.StringIO(text), Model([LATENCY]))._columns[0]) == [10, 30]


@pytest.mark.parametrize("form", ["column", "index", "periods"])
def test_a_frame_finds_dates_as_a_file_does(form):
    table = pd.DataFrame({"logged": ["2025-01-03", "2025-01-02"], "latency": [90, 10]})
    table = table if form == "column" else table.set_index("logged")
    table = table.set_axis(pd.PeriodIndex(table.index, freq="D")) if form == "periods" else table
    assert list(assess(Model([LATENCY]), table).scores.index) == pytest.approx([0.9, 0.1])


def test_a_file_of_failures_gives_their_onsets_and_not_the_restarts(write):
    rows = "2025-01-07 04:00,2025-01-07 16:00\n2025-01-15 02:00,2025-01-15 14:00\n"
    found = json.loads(command(*PLANT, "--failures", write("Failed at,Restarted\n" + rows)).stdout)
    typed = json.loads(command(*PLANT, "--failed-at", "2025-01-07 04:00,2025-01-15 02:00").stdout)
    assert found["prediction"] == typed["prediction"]
    assert "Read 2 failures from 'Failed at' of its file." in found["notes"]


def test_a_log_of_states_is_not_a_list_of_failures(write):
    log = write("time,down\n2025-01-07 04:00,1\n2025-01-07 16:00,0\n")
    assert "both failures and other times" in command(*PLANT, "--failures", log).stderr


def test_a_system_that_is_down_is_not_called_healthy(write):
    plan = '[prediction]\nhorizon = 1\nfailures = "down"\ncoefficients = { intercept = -9 }'
    files = write(TOML + plan, "m.toml"), write("time,latency,down\n1,2,0\n2,3,0\n3,2,1\n")
    text = command("health", *files).stdout
    assert "recorded as down" in text
    assert "chance of a failure within" not in text
    assert json.loads(command("health", *files, "--json").stdout)["latest"]["down"] is True


def test_a_first_model_scores_signed_drift_on_both_sides_and_ok_as_good():
    text = "sensor drift,control loop ok\n0.1,1\n-0.1,1\n0.05,1\n-5,0\n"
    indicators = tomllib.loads(starting_model(io.StringIO(text)))["indicators"]
    assert "target" in indicators["sensor drift"]
    assert indicators["control loop ok"]["better"] == "higher"


@pytest.mark.parametrize("horizon", ["1h30m", "08:00"])
def test_a_duration_in_parts_is_shown_the_form(horizon):
    with pytest.raises(InputError, match='as "90 min"'):
        Prediction(horizon=horizon)
