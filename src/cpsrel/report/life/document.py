"""Fitted lifetimes as JSON."""

from typing import Any

from cpsrel.report.life.summary import Summary
from cpsrel.systems.life.data import Lifetimes


def data_document(data: Lifetimes) -> dict[str, Any]:
    return {key: getattr(data, key) for key in ("reading", "unit", "failures", "survivors")}


def document(summary: Summary) -> dict[str, Any]:
    return {
        "level": summary.level,
        "mttr": summary.mttr,
        "best": summary.best.model,
        "models": [summary.model(fit) for fit in summary.fits],
    }
