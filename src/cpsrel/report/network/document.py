"""A network's assessment as JSON."""

from typing import Any

from cpsrel.network.assessment import Assessment
from cpsrel.network.levels import Level


def data_document(result: Assessment) -> dict[str, Any]:
    delays = result._model.delays
    return {"reading": delays.reading, "unit": delays.unit, "samples": len(delays)}


def document(result: Assessment) -> dict[str, Any]:
    marginals = {
        path: {
            key: getattr(own, key) for key in ("model", "parameters", "lost", "distance", "status")
        }
        for path, own in result.marginals.items()
    }
    copulas = {
        own.family.name: {
            "paths": own.family.paths,
            "need": own.family.need,
            "valid": own.nest.valid,
            "joins": [
                {
                    key: getattr(join, key)
                    for key in ("left", "right", "family", "theta", "tau", "status")
                }
                for join in own.nest.joins
            ],
        }
        for own in result._model.families
    }
    return {
        "level": result.level,
        "thresholds": [_threshold(result, level) for level in result._levels],
        "marginals": marginals,
        "copulas": copulas,
    }


def _threshold(result: Assessment, level: Level) -> dict[str, Any]:
    return result._summary(level) | {
        "deadlines": dict(zip(result._paths, level.deadlines.tolist(), strict=True)),
        "gains": dict(zip(result._paths, level.gains.tolist(), strict=True)),
        "parts": [row._asdict() for row in level.rows],
    }
