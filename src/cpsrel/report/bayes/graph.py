"""Draws a network's nodes in layers, with an arrow from each parent to its children."""

import textwrap
from collections.abc import Collection
from graphlib import TopologicalSorter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from cpsrel._text import printable
from cpsrel.report.drawing import DATA_COLOUR, keep_as_text
from cpsrel.systems.bayes.model import Model

_BENDS = [0.0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45]


def layers_of(model: Model, shown: Collection[int]) -> list[list[int]]:
    """Each node lies below its parents and near them, and a root just above its first child."""
    parents = {index: model._nodes[index].parents for index in sorted(shown)}
    depth: dict[int, int] = {}
    for index in TopologicalSorter(parents).static_order():
        depth[index] = max((depth[parent] + 1 for parent in parents[index]), default=0)
    for root in (index for index, own in parents.items() if not own):
        depth[root] = min((depth[i] - 1 for i, own in parents.items() if root in own), default=0)
    layers = [[i for i in parents if depth[i] == level] for level in range(max(depth.values()) + 1)]
    near = {i: [*own, *(j for j in parents if i in parents[j])] for i, own in parents.items()}
    across = {index: x for index, (x, _) in _places(layers).items()}
    for layer in layers * 3:
        layer.sort(key=lambda i: float(np.mean([across[j] for j in near[i] or [i]])))
        across |= {index: x for index, (x, _) in _places([layer]).items()}
    return layers


def plot_graph(model: Model, layers: list[list[int]], observed: Collection[int], ax: Axes) -> Axes:
    ax.set(xlim=(0, 1), ylim=(len(layers) - 0.6, -0.4))
    ax.set_axis_off()
    boxes, widest = {}, max(map(len, layers))
    for index, (x, y) in _places(layers).items():
        fill = "#ffe2b8" if index in observed else "#eef5fa"
        boxes[index] = ax.text(
            x,
            y,
            textwrap.fill(shortened(model._nodes[index].name), max(12, 48 // widest)),
            ha="center",
            va="center",
            fontsize=min(9, max(5, 38 / widest)),
            bbox={"boxstyle": "round,pad=0.35", "fc": fill, "ec": DATA_COLOUR, "lw": 0.8},
        )
        keep_as_text(boxes[index])
    for child, end in boxes.items():
        for start in (boxes[parent] for parent in model._nodes[child].parents):
            others = [box for box in boxes.values() if box not in (start, end)]
            arrow = {"arrowstyle": "-|>", "color": DATA_COLOUR, "lw": 0.9}
            arrow |= {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
            arrow["connectionstyle"] = f"arc3,rad={_bend(ax, start, end, others)}"
            ax.annotate("", end.get_position(), start.get_position(), arrowprops=arrow)
    return ax


def shortened(name: str) -> str:
    """The end of a label is its state, so the middle goes."""
    text = printable(name)
    return text if len(text) <= 50 else f"{text[:26]}...{text[-21:]}"


def _bend(ax: Axes, start: Text, end: Text, others: list[Text]) -> float:
    """The slightest bend that keeps an arrow from seeming to pass through another node."""
    if not others:
        return 0.0
    first, last, *centres = ax.transData.transform(
        [b.get_position() for b in (start, end, *others)]
    )
    lines = [box.get_text().split("\n") for box in others]
    letter = float(start.get_fontsize()) * ax.figure.dpi / 72
    reach = letter * np.array([[0.3 * max(map(len, own)) + 1, 0.6 * len(own) + 1] for own in lines])
    along, normal = np.linspace(0, 1, 60)[:, None, None], (last - first)[::-1] * [1, -1]

    def crossings(bend: float) -> int:
        curve = first + along * (last - first) + 2 * along * (1 - along) * bend * normal
        return int((np.abs(curve - centres) < reach).all(axis=-1).sum())

    return min(_BENDS, key=crossings)


def _places(layers: list[list[int]]) -> dict[int, tuple[float, int]]:
    return {
        index: ((position + 0.5) / len(layer), level)
        for level, layer in enumerate(layers)
        for position, index in enumerate(layer)
    }
