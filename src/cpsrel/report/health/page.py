"""The sections of a report on a system's health."""

from functools import partial

from cpsrel.health.assessment import Assessment
from cpsrel.report.blocks import Block, Paragraph, Picture, Pictures, Section
from cpsrel.report.drawing import svg
from cpsrel.report.findings import conclusion
from cpsrel.report.health import plots, tables
from cpsrel.report.page import closing_sections

_OVER_TIME = [
    ("The index", plots.plot_index, "Lines follow the lowest row, and shading the highest."),
    ("The layers", plots.plot_layers, "Each cell shows the lowest of its rows. Grey is a gap."),
]
_BY_LAYER = [
    ("Contributions", plots.plot_contributions, "Each layer's share of the risk."),
    ("Sensitivity", plots.plot_sensitivity, "What a change in one layer alone does to R*."),
]


def sections(result: Assessment) -> list[Section]:
    over_time, by_layer = (
        Pictures([Picture(title, svg(partial(draw, result)), text) for title, draw, text in group])
        for group in (_OVER_TIME, _BY_LAYER)
    )
    key = tables.KEY
    if len(result.model.weights) > plots.MOST_LAYERS:
        key += f" Plots show the {plots.MOST_LAYERS} layers that add most to the risk."
    alerts: list[Block] = [*tables.alerts(result)] or [Paragraph("None.")]
    prediction: list[Block] = [*tables.prediction(result), *map(Paragraph, tables.to_paste(result))]
    return [
        conclusion(tables.conclusions(result)),
        Section("Health over time", [Paragraph(key), over_time]),
        Section("Alerts", [*alerts, *tables.gaps(result)]),
        Section("What to attend to", [by_layer, tables.layers(result), tables.indicators(result)]),
        *([Section("Prediction", prediction)] if prediction else []),
        *closing_sections(result.notes, result._reading),
    ]
