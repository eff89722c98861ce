"""A system's components, in the order of its diagram's events."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems import components
from cpsrel.systems.components import Fixed
from cpsrel.systems.protocol import Component, as_times
from cpsrel.tables.settings import within

_STATES = {"failed": 1.0, "working": 0.0}


class Events:
    def __init__(self, models: Mapping[str, Component]) -> None:
        self.models = dict(models)
        self.names = tuple(models)

    @cached_property
    def timed(self) -> list[str]:
        return [name for name, model in self.models.items() if not components.is_timeless(model)]

    @cached_property
    def repairable(self) -> list[str]:
        return [name for name, model in self.models.items() if components.is_repairable(model)]

    @property
    def notes(self) -> list[str]:
        owners: dict[str, list[str]] = {}
        for name, model in self.models.items():
            for note in components.notes_of(model):
                owners.setdefault(note, []).append(name)
        return [f"{listing(names)}: {note}" for note, names in owners.items()]

    def times(self, time: ArrayLike | None) -> Floats:
        if time is None and self.timed:
            raise InputError(
                f"a time is needed, since these depend on it: {listing(self.timed, 5)}"
            )
        return as_times(0.0 if time is None else time)

    def chances(self, times: Floats) -> Floats:
        """Of having failed and of working: two tables, with a row a time and a column an event."""
        fixed, varying = self._layout
        tables = np.empty((2, len(times), len(self.names)))
        tables[:] = fixed[:, None]
        for name, columns in varying:
            with within(quoted(name)):
                tables[:, :, columns] = np.array(components.chances(self.models[name], times))[
                    ..., None
                ]
        return tables

    def at(self, time: float | None) -> Floats:
        """`chances` at one time."""
        moment = self.times(time)
        if moment.ndim:
            raise InputError(f"time must be a single number, but has shape {moment.shape}")
        return self.chances(moment.reshape(1))[:, 0]

    def only(self, names: Iterable[str]) -> "Events":
        return Events({name: self.models[name] for name in names})

    def given(self, evidence: Any) -> "Events":
        if not isinstance(evidence, Mapping):
            raise InputError(f"evidence must map names to failed or working, not {evidence!r:.60}")
        known = {}
        for key, state in evidence.items():
            name = checks.choice("component", key, self.names)
            if name in known:
                raise InputError(f"the evidence names {quoted(name)} twice")
            with within(quoted(name)):
                known[name] = Fixed(probability=_STATES[checks.choice("state", state, _STATES)])
        return Events(self.models | known)

    @cached_property
    def _layout(self) -> tuple[Floats, list[tuple[str, list[int]]]]:
        """The fixed chances, and the columns of each other model, which is then asked once."""
        fixed, varying = np.zeros((2, len(self.names))), dict[int, tuple[str, list[int]]]()
        for column, (name, model) in enumerate(self.models.items()):
            if isinstance(model, Fixed):
                fixed[:, column] = model._failed, model._working
            else:
                varying.setdefault(id(model), (name, []))[1].append(column)
        return fixed, list(varying.values())
