"""The blocks and gates of a TOML description."""

from collections.abc import Callable
from typing import Any

from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.systems.logic import gates
from cpsrel.systems.logic.gates import Gate
from cpsrel.tables.settings import Settings, table, within

# A block tells what must work, and a gate what must fail. The key with a count takes `of`.
_KEYS: dict[str, dict[str, Callable[..., Gate]]] = {
    "blocks": {"series": gates.Series, "parallel": gates.Parallel, "need": gates.KOfN},
    "gates": {
        "and": gates.And,
        "or": gates.Or,
        "at_least": gates.AtLeast,
        "not": gates.Not,
        "xor": gates.Xor,
    },
}
_COUNTED = ("need", "at_least")
_DEEPEST = 50


def gates_from_settings(settings: Settings) -> dict[str, Gate]:
    named = {}
    for section in _KEYS:
        with within(f"[{section}]"):
            parts = table(settings.get(section, {}))
        for name, part in parts.items():
            with within(f"[{section}.{name}]"):
                if name in named:
                    raise InputError("a block has this name too")
                named[name] = _gate(part, section, 0)
    return named


def _gate(settings: Any, section: str, depth: int) -> Gate:
    if depth > _DEEPEST:
        raise InputError(f"inline tables nest more than {_DEEPEST} deep; give some a name")
    makers = _KEYS[section]
    for other, foreign in _KEYS.items():
        if other != section and (keys := [key for key in table(settings) if key in foreign]):
            raise InputError(f"{keys[0]} belongs in [{other}.NAME], which this may then name")
    kinds = [key for key in table(settings, [*makers, "of"]) if key in makers]
    if len(kinds) != 1:
        raise InputError(f"give exactly one of the keys {listing(makers)}")
    kind, counted = kinds[0], kinds[0] in _COUNTED
    table(settings, [], [kind, *["of"] * counted])
    parts = settings["of" if counted else kind]
    inputs = [
        _gate(part, section, depth + 1) if isinstance(part, dict) else part
        for part in (parts if isinstance(parts, list) else [parts])
    ]
    with within(kind):
        if counted and type(settings[kind]) is not int:
            raise InputError(f"a whole number is needed, not {settings[kind]!r:.60}")
        return makers[kind](settings[kind], inputs) if counted else makers[kind](inputs)
