"""The bundled example."""

from dataclasses import replace

from cpsrel._bundled import data_folder
from cpsrel.systems.life.data import Lifetimes

LIFETIMES = data_folder() / "life" / "pumps.csv"


def labelled(data: Lifetimes) -> Lifetimes:
    return replace(data, notes=("These lifetimes are simulated, and not measured.", *data.notes))
