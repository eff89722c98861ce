"""The sections of a report on a network."""

from functools import partial

import numpy as np

from cpsrel._checks import Floats
from cpsrel.network.assessment import Assessment
from cpsrel.network.parts import Subsystem
from cpsrel.network.topology import SYSTEM
from cpsrel.report.blocks import Block, Paragraph, Picture, Pictures, Section
from cpsrel.report.drawing import svg
from cpsrel.report.findings import conclusion
from cpsrel.report.network import tables
from cpsrel.report.network.plots import plot_assessment
from cpsrel.report.page import closing_sections

_MOST_PICTURES = 6


def sections(result: Assessment) -> list[Section]:
    model = result._model
    loops = [part.name for part in model.network._in_order if isinstance(part, Subsystem)]
    curves = dict.fromkeys([SYSTEM, *loops], "Grey lines mark thresholds.")
    taus = {name: nest.joins[0].tau for name, nest in result.copulas.items() if nest.joins}
    pairs = {
        name: f"Kendall's tau is {taus[name]:.2f}. At the top right, both are slow."
        for name in sorted(taus, key=lambda name: -abs(taus[name]))
    }
    gains = result.gains.max().sort_values(ascending=False, kind="stable")
    paths = {str(path): f"Improving it gains up to {gain:.2g}." for path, gain in gains.items()}
    varying = dict(zip(result._paths, model.delays.values.T, strict=True))
    paths = {path: text for path, text in paths.items() if _varies(varying[path])}
    system = [tables.system(result), Paragraph(tables.KEY), *_pictures(result, "deadline", curves)]
    dependence = [*tables.copulas(result), *_pictures(result, "dependence", pairs)]
    findings = [tables.advice(result), *(tables.finding(result, own) for own in result._levels)]
    headline = tables.headline(result)
    others = [line for line in findings if line != headline]
    return [
        conclusion([headline, *others]),
        Section("Reliability against deadline", system),
        *([Section("Dependence", dependence)] if dependence else []),
        Section("Delays", [*_pictures(result, "marginal", paths), *tables.marginals(result)]),
        Section("Every part", tables.parts(result)),
        *closing_sections(result.notes, model.delays.reading),
    ]


def _varies(series: Floats) -> bool:
    delivered = series[series < np.inf]
    return bool(len(delivered) and np.ptp(delivered))


def _pictures(result: Assessment, kind: str, captions: dict[str, str]) -> list[Block]:
    pictures = [
        Picture(name, svg(partial(plot_assessment, result, kind, name)), caption)
        for name, caption in list(captions.items())[:_MOST_PICTURES]
    ]
    blocks: list[Block] = [Pictures(pictures)] if pictures else []
    if len(captions) > _MOST_PICTURES:
        blocks.append(Paragraph(f"The first {_MOST_PICTURES} of {len(captions)} are drawn."))
    return blocks
