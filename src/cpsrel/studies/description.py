"""From a description in TOML, or the same as a dictionary, to a plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpsrel.errors import InputError
from cpsrel.studies.monte_carlo import description as monte_carlo
from cpsrel.studies.plans import Plan
from cpsrel.studies.sweeps import description as sweeps
from cpsrel.tables import values
from cpsrel.tables.settings import Settings, describing, folder_of, read_settings, table, within

_TOP_KEYS = ("title", *monte_carlo.KEYS)


def read_plan(description: Any, out: Path) -> Plan:
    if isinstance(description, Mapping):
        return _plan(dict(description), Path(), out)
    source, settings = read_settings(description)
    with describing(source, settings, ("coverage", "empty_as_zero")):
        return _plan(settings, folder_of(source), out)


def _plan(settings: Settings, home: Path, out: Path) -> Plan:
    _refuse_strays(settings)
    table(settings, (*_TOP_KEYS, "sweep"))
    given = settings.pop("title", "")
    title = None if given == "" else values.text("title", given)
    if "sweep" not in settings:
        return monte_carlo.plan(settings, title)
    if beside := [key for key in settings if key != "sweep"]:
        raise InputError(f"a study with [sweep] simulates nothing, so leave out {beside[0]}")
    with within("[sweep]"):
        return sweeps.plan(table(settings["sweep"]), title, home, out)


def _refuse_strays(settings: Settings) -> None:
    """In TOML, a key that is written below a [section] belongs to it."""
    for section in ("truth", "estimators", "coverage"):
        found = settings.get(section)
        for entry in found if isinstance(found, list) else [found]:
            own = monte_carlo.COVERAGE_KEYS if section == "coverage" else ()
            for key, value in entry.items() if isinstance(entry, dict) else ():
                component = isinstance(value, dict) and "model" in value
                if key in _TOP_KEYS and key not in own and not component:
                    raise InputError(f"{key} is inside [{section}]; move it above every [section]")
