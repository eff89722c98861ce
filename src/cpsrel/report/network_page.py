"""The sections of a report on a network."""

from functools import partial

from cpsrel.network.assessment import Assessment
from cpsrel.network.parts import Subsystem
from cpsrel.network.topology import SYSTEM
from cpsrel.report import network_tables as tables
from cpsrel.report.blocks import Block, Bullets, Paragraph, Picture, Pictures, Section
from cpsrel.report.drawing import svg
from cpsrel.report.network_plots import plot_assessment
from cpsrel.report.page import closing_sections

_MOST_PICTURES = 6


def sections(result: Assessment) -> list[Section]:
    model = result._model
    loops = [part.name for part in model.network._in_order if isinstance(part, Subsystem)]
    curves = dict.fromkeys([SYSTEM, *loops], "Grey lines mark the thresholds.")
    taus = {name: nest.joins[0].tau for name, nest in result.copulas.items() if nest.joins}
    pairs = {
        name: f"Kendall's tau is {taus[name]:.2f}. At the top right, both are slow."
        for name in sorted(taus, key=lambda name: -abs(taus[name]))
    }
    gains = result.gains.max().sort_values(ascending=False, kind="stable")
    paths = {str(path): f"Improving it gains up to {gain:.2g}." for path, gain in gains.items()}
    system = [tables.system(result), Paragraph(tables.KEY), *_pictures(result, "deadline", curves)]
    dependence = [*tables.copulas(result), *_pictures(result, "dependence", pairs)]
    conclusion: list[Block] = [
        Paragraph(tables.advice(result), lead=True),
        Bullets(tables.findings(result)),
    ]
    return [
        Section("Conclusion", conclusion),
        Section("Reliability against deadline", system),
        *([Section("Dependence", dependence)] if dependence else []),
        Section("Delays", [*_pictures(result, "marginal", paths), *tables.marginals(result)]),
        Section("Every part", tables.parts(result)),
        *closing_sections(result.notes, model.delays.reading),
    ]


def _pictures(result: Assessment, kind: str, captions: dict[str, str]) -> list[Block]:
    pictures = [
        Picture(name, svg(partial(plot_assessment, result, kind, name)), caption)
        for name, caption in list(captions.items())[:_MOST_PICTURES]
    ]
    blocks: list[Block] = [Pictures(pictures)] if pictures else []
    if len(captions) > _MOST_PICTURES:
        blocks.append(Paragraph(f"The first {_MOST_PICTURES} of {len(captions)} are drawn."))
    return blocks
