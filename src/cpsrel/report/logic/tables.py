"""The tables and the page of a block diagram or a fault tree."""

from functools import partial

from cpsrel._text import listing
from cpsrel.report.blocks import Block, Grid, Paragraph, Picture, Pictures, Section
from cpsrel.report.logic.figures import Figures

_MEASURES = {
    "probability": "Failure probability",
    "fussell_vesely": "Fussell-Vesely",
    "birnbaum": "Birnbaum",
    "risk_achievement": "RAW",
    "risk_reduction": "RRW",
}
_KEY = (
    "Fussell-Vesely is the share of the risk that a perfect component would remove, and Birnbaum "
    "the change in risk between its working and failing. The risk would be RAW times as large with "
    "it failed, and RRW times as small with it perfect."
)


def over_time(figures: Figures) -> Grid:
    unit, repaired = figures.described.unit, figures.system.repairable
    headers = (
        ["Unavailability", "Availability"] if repaired else ["Failure probability", "Reliability"]
    )
    times = [] if figures.times is None or len(figures.times) == 1 else figures.times.tolist()
    rows = list(zip(times, figures.failed.tolist(), figures.working.tolist(), strict=False))
    return Grid("The system over time", [f"Time, {unit}s" if unit else "Time", *headers], rows)


def importance(figures: Figures, most: int) -> Grid:
    table, labels = figures.importance[list(_MEASURES)], figures.described.labels
    rows = [
        [name, *[labels.get(name)] * bool(labels), *values]
        for name, *values in table.head(most).itertuples()
    ]
    part = f", the weakest {most} of {len(table):,}" * (most < len(table))
    headers = ["Component", *["Model"] * bool(labels), *_MEASURES.values()]
    return Grid(f"Importance{figures.when}{part}", headers, rows)


def cut_sets(figures: Figures) -> Grid:
    listed = [] if figures.cut_sets is None else figures.cut_sets.itertuples(index=False)
    rows = [[chance, order, listing(events) or "(none needed)"] for events, order, chance in listed]
    title = f"The most probable minimal cut sets{figures.when}"
    return Grid(title, ["Probability", "Order", "Failures"], rows)


def sections(figures: Figures, most: int) -> list[Section]:
    from cpsrel.report.drawing import svg
    from cpsrel.report.logic.plots import plot_system

    def picture(title: str, kind: str, height: float = 3.2) -> Picture:
        draw = partial(
            plot_system, figures.system, kind, figures.mission, unit=figures.described.unit
        )
        return Picture(title, svg(draw, height))

    def shown(grid: Grid) -> list[Block]:
        return [grid] if grid.rows else []

    parts = []
    if figures.system.depends_on_time and figures.mission:
        curves = (
            picture("The system", "reliability"),
            picture("Its weakest parts", "unreliability", 3.8),
        )
        parts.append(Section("Over time", [*shown(over_time(figures)), Pictures(curves)]))
    bars = (
        [Pictures([picture("Share of the risk", "importance")])]
        if figures.system.components
        else []
    )
    parts.append(
        Section("Weakest parts", [*shown(importance(figures, most)), Paragraph(_KEY), *bars])
    )
    listed = shown(cut_sets(figures))
    return [*parts, Section("Cut sets", listed)] if listed else parts
