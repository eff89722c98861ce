"""The sections of a report on a bandwidth sweep."""

from matplotlib.axes import Axes

from cpsrel.growth.data import FailureData
from cpsrel.growth.fitting import fit
from cpsrel.growth.models import LocalPolynomial
from cpsrel.growth.sweeps import Sweep
from cpsrel.report.blocks import Block, Paragraph, Picture, Pictures, Section
from cpsrel.report.drawing import svg
from cpsrel.report.growth.plots import plot_scores
from cpsrel.report.page import closing_sections
from cpsrel.report.sweeps import tables


def sections(data: FailureData, sweep: Sweep) -> list[Section]:
    def scores(ax: Axes) -> None:
        for row in sweep.degrees:
            plot_scores(sweep.bandwidths, row.scores, f"degree {row.degree}", sweep.criterion, ax)

    conclusion: list[Block] = [Paragraph(tables.verdict(sweep), lead=True)]
    if best := sweep.best:
        smoothed = fit(data, LocalPolynomial(best.degree, best.bandwidth, sweep.criterion))
        pictures = [
            Picture("Score of each bandwidth", svg(scores), "A dot marks each degree's best."),
            Picture("Data and the best smoother", svg(lambda ax: smoothed.plot(ax=ax))),
        ]
        conclusion.append(Pictures(pictures))
    return [
        Section("Conclusion", conclusion),
        Section("Scores", tables.scores(sweep)),
        *closing_sections(sweep.notes, data.reading),
    ]
