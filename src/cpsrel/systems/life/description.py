"""A fitted lifetime, from a table of a system's TOML file."""

from dataclasses import replace
from pathlib import Path

from cpsrel.errors import InputError
from cpsrel.systems.life.fitting import rank_lifetimes
from cpsrel.systems.life.reading.files import read_lifetimes
from cpsrel.systems.life.results import LifetimeFit, title
from cpsrel.tables.settings import Settings, located, table, within

_COLUMNS = "age", "failed", "censored", "lower", "upper", "count"
_KINDS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(["file", "model", "decimal", "delimiter", "encoding"], (str,)),
    **dict.fromkeys([*_COLUMNS, "sheet"], (str, int)),
    "header": (int,),
    "failure_marks": (str, int, list),
}
_NAMES = {str: "text in quotation marks", int: "a whole number", list: "a list"}


def lifetime_from_settings(settings: Settings, folder: Path) -> LifetimeFit:
    """The keys are `file`, which is relative to `folder`, `model` and those of `read_lifetimes`."""
    options = dict(table(settings, [key for key in _KINDS if key != "file"], ["file"]))
    for key, value in options.items():
        if type(value) not in _KINDS[key]:
            wanted = " or ".join(_NAMES[kind] for kind in _KINDS[key])
            raise InputError(f"{key} must be {wanted}, not {value!r:.60}")
    file, model = options.pop("file"), options.pop("model", None)
    path = located(folder, file).absolute()
    best, *others = rank_lifetimes(read_lifetimes(path, **options), models=model)
    with within(file):
        if best.distribution.parameters.get("rate") == 0:
            highest = best.intervals(level=0.9)["upper"].item()
            raise InputError(
                "no unit has failed, so the fit would never fail; give a rate instead, such as "
                f"{highest:.3g}, its 95% upper bound"
            )
    if not others:
        return best
    # The reasons why other models dropped out bear on how far to trust this one.
    reasons = [fit.notes[-1] for fit in others if not fit.fitted]
    chosen = f"The {title(best.model)} model is chosen for {file}, by the lowest AIC."
    return replace(best, notes=(chosen, *best.notes, *reasons))
