"""The tables and the page of a block diagram or a fault tree."""

from functools import partial

from cpsrel._text import listing
from cpsrel.report.blocks import Block, Grid, Paragraph, Picture, Pictures, Section
from cpsrel.report.systems.structure_study import Study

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


def over_time(study: Study) -> Grid:
    unit, repaired = study.described.unit, study.system.repairable
    headers = (
        ["Unavailability", "Availability"] if repaired else ["Failure probability", "Reliability"]
    )
    times = [] if study.times is None or len(study.times) == 1 else study.times.tolist()
    rows = list(zip(times, study.failed.tolist(), study.working.tolist(), strict=False))
    return Grid("The system over time", [f"Time, {unit}s" if unit else "Time", *headers], rows)


def importance(study: Study, most: int) -> Grid:
    table, labels = study.importance[list(_MEASURES)], study.described.labels
    rows = [
        [name, *[labels.get(name)] * bool(labels), *values]
        for name, *values in table.head(most).itertuples()
    ]
    part = f", the weakest {most} of {len(table):,}" * (most < len(table))
    headers = ["Component", *["Model"] * bool(labels), *_MEASURES.values()]
    return Grid(f"Importance{study.when}{part}", headers, rows)


def cut_sets(study: Study) -> Grid:
    listed = [] if study.cut_sets is None else study.cut_sets.itertuples(index=False)
    rows = [[chance, order, listing(events) or "(none needed)"] for events, order, chance in listed]
    title = f"The most probable minimal cut sets{study.when}"
    return Grid(title, ["Probability", "Order", "Failures"], rows)


def sections(study: Study, most: int) -> list[Section]:
    from cpsrel.report.drawing import svg
    from cpsrel.report.systems.structure_plots import plot_system

    def picture(title: str, kind: str, height: float = 3.2) -> Picture:
        draw = partial(plot_system, study.system, kind, study.mission, unit=study.described.unit)
        return Picture(title, svg(draw, height))

    def shown(grid: Grid) -> list[Block]:
        return [grid] if grid.rows else []

    parts = []
    if study.system.depends_on_time and study.mission:
        curves = (
            picture("The system", "reliability"),
            picture("Its weakest parts", "probability", 3.8),
        )
        parts.append(Section("Over time", [*shown(over_time(study)), Pictures(curves)]))
    bars = [Pictures([picture("Share of the risk", "importance")])] if study.system.events else []
    parts.append(
        Section("Weakest parts", [*shown(importance(study, most)), Paragraph(_KEY), *bars])
    )
    listed = shown(cut_sets(study))
    return [*parts, Section("Cut sets", listed)] if listed else parts
