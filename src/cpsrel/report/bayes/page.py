"""The page's sections for a Bayesian network or naive Bayes."""

import math
from collections.abc import Mapping, Sequence

from cpsrel.report.bayes import plots
from cpsrel.report.bayes.graph import layers_of, plot_graph
from cpsrel.report.bayes.shifts import Shift
from cpsrel.report.blocks import Grid, Picture, Pictures, Section
from cpsrel.report.drawing import svg
from cpsrel.systems.bayes.model import Model
from cpsrel.systems.bayes.network import BayesianNetwork

_MOST_IN_GRAPH = 40
_WIDEST_LAYER = 6
_MOST_LISTED = 100


def sections(
    model: Model,
    evidence: Mapping[str, str],
    shifts: list[Shift],
    grids: Sequence[Grid],
    weights: Mapping[str, float],
    rivalry: str,
) -> list[Section]:
    """`weights` are natural logarithms of likelihood ratios, strongest first, for `rivalry`."""
    bars = plots.bars_of(shifts)
    partial = len(bars) < sum(len(shift.posterior) for shift in shifts if not shift.observed)
    which = "Those that the evidence moved most." if evidence else "The first few."
    pictures = [
        Picture(
            "Before and after the evidence" if evidence else "Prior probabilities",
            svg(lambda ax: plots.plot_bars(bars, bool(evidence), ax), _height(len(bars))),
            which if partial else "",
        )
    ]
    finite = [(name, own / math.log(10)) for name, own in weights.items() if math.isfinite(own)]
    if drawn := dict(finite[: plots.MOST_BARS]):
        caption = f"To the right, an observation favours {rivalry}."
        if len(finite) < len(weights):
            caption += " Those that rule a class out are in the table alone."
        drawing = svg(lambda ax: plots.plot_weights(drawn, ax), _height(len(drawn)))
        pictures.append(Picture("The weight of each observation", drawing, caption))
    found = [Section("Probabilities", [Pictures(pictures), *grids])]
    if isinstance(model, BayesianNetwork):
        found.append(_structure(model, evidence))
    return found


def _structure(network: BayesianNetwork, evidence: Mapping[str, str]) -> Section:
    states = network.nodes
    rows = [[n, ", ".join(states[n]), ", ".join(own)] for n, own in network.parents.items()]
    title = "Nodes" if len(rows) <= _MOST_LISTED else f"The first {_MOST_LISTED} nodes"
    grid = Grid(title, ["node", "states", "parents"], rows[:_MOST_LISTED])
    layers = layers_of(network, range(len(rows))) if len(rows) <= _MOST_IN_GRAPH else []
    if not layers or max(map(len, layers)) > _WIDEST_LAYER:
        return Section("The network", [grid])
    observed = network._observed(evidence)
    drawing = svg(lambda ax: plot_graph(network, layers, observed, ax), 0.85 * len(layers))
    caption = "Arrows run from parent to child." + " Observed nodes are orange." * bool(evidence)
    return Section("The network", [Pictures([Picture("Graph", drawing, caption)]), grid])


def _height(rows: int) -> float:
    return 1.1 + 0.32 * rows
