"""The bundled example."""

from dataclasses import replace

from cpsrel._bundled import data_folder
from cpsrel.health.description import read_model
from cpsrel.health.model import Model
from cpsrel.health.reading import read_telemetry
from cpsrel.health.telemetry import Telemetry

MODEL, TELEMETRY = (data_folder() / "health" / f"simulated_plant.{end}" for end in ("toml", "csv"))


def load_example() -> tuple[Model, Telemetry]:
    """A model of a plant, and simulated telemetry with a fault in its communication."""
    model = read_model(MODEL)
    return model, labelled(read_telemetry(TELEMETRY, model))


def labelled(data: Telemetry) -> Telemetry:
    return replace(data, notes=("This telemetry is simulated, and not measured.", *data.notes))
