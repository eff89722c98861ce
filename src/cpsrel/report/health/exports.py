"""An assessment as JSON, and its series as CSV."""

import csv
import io
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from cpsrel._text import printable
from cpsrel.health.assessment import Assessment
from cpsrel.kernels.health import layout as at

_ROWS_AT_ONCE = 2**14


def document(result: Assessment) -> dict[str, Any]:
    scores, plan = result.scores, result.model.prediction
    chance, prediction = scores.failure_probability, None
    if plan.coefficients:
        test = result.validation
        bands = {"calibration": [band._asdict() for band in test.calibration]} if test else {}
        prediction = {key: getattr(plan, key) for key in ("horizon", "rho", "coefficients")}
        prediction["fit"] = asdict(result.fit) if result.fit else None
        prediction["validation"] = _dated(vars(test) | bands) if test else None
    latest = {"time": scores.time[-1].item(), "index": scores.index[-1]}
    latest["failure_probability"] = None if chance is None else chance[-1]
    return {
        "rows": len(scores),
        "threshold": result.model.threshold,
        "latest": _dated(latest | {name: own[-1] for name, own in _parts(result).items()}),
        "index": {"mean": scores.index.mean(), "lowest": scores.index.min()},
        "layers": result._layer_rows,
        "indicators": result._indicator_rows,
        "alerts": [_dated(vars(alert)) for alert in result.alerts],
        "gaps": [_dated({"after": after, "before": before}) for after, before in result.gaps],
        "prediction": prediction,
        "notes": result.notes,
    }


def _dated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: v.isoformat() if isinstance(v, datetime) else v for key, v in fields.items()}


def _parts(result: Assessment) -> dict[str, Any]:
    rows = {"additive": at.ADDITIVE, "geometric": at.GEOMETRIC, "hybrid": at.HYBRID}
    rows |= {"coupling": at.COUPLING, "reliability": at.RELIABILITY}
    return {name: result.scores._row(row) for name, row in rows.items()}


def series_csv(result: Assessment) -> str:
    scores, columns = result.scores, _parts(result)
    if scores.failure_probability is not None:
        columns["failure_probability"] = scores.failure_probability
    columns |= {"index": scores.index, "alert": scores.index < result.model.threshold}
    columns |= {"after_gap": result._after_gap, "missing": scores._row(at.MISSING)}
    # A spreadsheet runs a cell that begins as a formula, and may begin one after any semicolon.
    names = [printable(name).replace(";", ",") for name in result.model.weights]
    headers = ["time", *columns, *(f"{letter}_{name}" for letter in "RK" for name in names)]
    series = [*columns.values(), *scores._levels, *scores._contributions()]
    text = io.StringIO()
    # The mark tells a spreadsheet that the names are in UTF-8.
    text.write("" if "".join(names).isascii() else "\ufeff")
    csv.writer(text, lineterminator="\n").writerow(headers)
    time, line = scores.time, "%s" + ",%.10g" * len(series) + "\n"
    if time.dtype.kind == "M" and not (scores._ticks % 1e6).any():
        time = time.astype("M8[s]")
    zone = "Z" * (scores._clock.zone == "UTC")
    for first in range(0, len(scores), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        times = [own.removesuffix(".0") + zone for own in np.asarray(time[rows], str).tolist()]
        cells = zip(times, *(own[rows].tolist() for own in series), strict=True)
        text.writelines(line % row for row in cells)
    return text.getvalue()
