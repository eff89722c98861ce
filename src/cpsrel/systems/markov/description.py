"""Reads a chain from its table in TOML."""

from pathlib import Path
from typing import Any

from cpsrel.errors import InputError
from cpsrel.systems.markov.chain import MarkovChain
from cpsrel.systems.markov.signals import Signals
from cpsrel.tables.options import checked_options, options_of
from cpsrel.tables.settings import Settings, located, table, within

# The keys of each way to give the rates, and the further keys that it allows.
_FORMS = {
    ("transitions",): ["states", "signals"],
    ("degradation", "recovery"): ["signals"],
    ("generator",): ["states"],
}
_COMMON = ["failed", "initial"]
_KEYS = [*(key for form in _FORMS for key in form), "states", *_COMMON, "signals"]
_SIGNAL_OPTIONS = options_of(Signals)


def chain_from_settings(settings: Settings, folder: Path, unit: str | None) -> MarkovChain:
    """A file of signals is looked for from `folder`. `unit` is that of the rates, if stated."""
    table(settings, _KEYS)
    _require_in_place(settings.get("transitions"))
    forms = [form for form in _FORMS if any(key in settings for key in form)]
    if len(forms) != 1:
        raise InputError(
            "give the rates in one way: as transitions, as degradation and recovery (the four-"
            "state model), or as a generator"
        )
    form = forms[0]
    if idle := [key for key in settings if key not in (*form, *_FORMS[form], *_COMMON)]:
        raise InputError(f"{idle[0]} does not go with {' and '.join(form)}")
    table(settings, _KEYS, form)
    if not isinstance(settings.get("states", []), list):
        raise InputError(f"states must be a list of names, not {settings['states']!r:.60}")

    options = {key: value for key, value in settings.items() if key not in form}
    if "signals" in options:
        with within("signals"):
            options["signals"] = _signals(options["signals"], folder)
    if "transitions" in form:
        return MarkovChain(settings["transitions"], unit=unit, **options)
    if "generator" in form:
        return MarkovChain.from_generator(settings["generator"], unit=unit, **options)
    return MarkovChain.four_state(*(settings[key] for key in form), unit=unit, **options)


def _require_in_place(transitions: Any) -> None:
    """A key that is typed below the heading of the transitions lands among them."""
    for key, value in transitions.items() if isinstance(transitions, dict) else ():
        if key in (*_KEYS, "unit", "measure") and not isinstance(value, dict):
            raise InputError(f"{key} is among the transitions; move it above their heading")


def _signals(value: Any, folder: Path) -> Signals:
    given = {"file": value} if isinstance(value, str) else value
    table(given, _SIGNAL_OPTIONS, ["file"])
    return Signals(located(folder, given, "file"), **checked_options(given, _SIGNAL_OPTIONS))
