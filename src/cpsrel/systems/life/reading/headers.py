"""What a column's name says that it holds."""

import re
from enum import Enum, auto

from cpsrel.tables.cells import folded
from cpsrel.tables.headers import main_words
from cpsrel.tables.table import Column
from cpsrel.tables.units import DURATIONS, SPELLINGS, is_multiple


class Role(Enum):
    AGE = auto()
    SURVIVOR_AGE = auto()
    LOWER = auto()
    UPPER = auto()
    FAILED = auto()
    CENSORED = auto()
    FAILURES = auto()
    """A number of failures, or a flag."""
    STATUS = auto()
    """By custom, 1 is a failure."""
    STATE = auto()
    """An outcome for which 1 could mean either."""
    COUNT = auto()
    NUMBER = auto()
    """A number of units, or a unit's number."""
    LABEL = auto()
    UNKNOWN = auto()


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Alone, these are more often something else: a minimum, a diameter, a country, a row's period.
_DOUBTFUL_UNITS = _set("min d us ns minute second quarter")
UNITS = (frozenset(SPELLINGS) - _DOUBTFUL_UNITS) | _set(
    "cycle cycles kilocycles megacycles km kilometers kilometres miles revolutions starts "
    "operations landings zyklen"
)
_AGES = UNITS | _set(
    "t time times age ages life lives lifetime lifetimes ttf tbf duration runtime uptime mileage "
    "distance odometer usage zeit lebensdauer laufzeit dauer 时间 寿命 失效时间"
)
_FILLERS = _set("is has was of in at the or flag indicator code bound limit interval y 1 0")
_LOWER = _set("lower left start from begin low lo l min tl t1 time1 von 下限")
_UPPER = _set("upper right end to stop high hi r u max tr tu t2 time2 bis 上限")
_FAILED = _set(
    "failed failure fail event dead died death broken delta observed uncensored ausfall "
    "ausgefallen 失效 故障"
)
_CENSORED = _set(
    "censored suspended suspension suspensions survived survivor survivors surviving alive "
    "running working unfailed zensiert 删失 截尾"
)
_STATES = _set("state censor cens censoring outcome result condition type zustand 状态")
_COUNTS = _set("count counts quantity qty frequency freq pieces pcs anzahl menge 数量 频数")
_NUMBERS = _set("n number num no nr # units items weight weights")
_LABELS = _set(
    "id serial sn unit item index row name sample specimen part component asset device note notes "
    "comment comments remark remarks"
)


def role_of(name: str) -> Role:
    words = main_words(name) - _FILLERS
    legend = dict(re.findall(r"\b([01]) ?[=:] ?(\w+)", folded(name)))
    if legend and not legend.items() <= {("1", "yes"), ("1", "true"), ("0", "no"), ("0", "false")}:
        # A legend, as in "censored (1 = failed)", outweighs the name.
        meanings = {Role.FAILED: _FAILED, Role.CENSORED: _CENSORED}
        return next((r for r, known in meanings.items() if legend.get("1") in known), Role.STATE)
    return Role.STATE if words >= {"f", "s"} else _end_of_interval(words) or _other_role(words)


def _end_of_interval(words: frozenset[str]) -> Role | None:
    bound = words - _AGES - {"inspection", "inspected", "seen", "failure", "state"}
    if len(bound) == 1 and bound <= _LOWER:
        return Role.LOWER
    if len(bound) == 1 and bound <= _UPPER and not words >= {"to", "failure"}:
        return Role.UPPER
    if "last" in bound and bound <= {"last", "working", "good", "ok"} and "failure" not in words:
        return Role.LOWER
    return Role.UPPER if bound in ({"first", "failed"}, {"found", "failed"}) else None


def _other_role(words: frozenset[str]) -> Role:
    if not words or words & {"date", "timestamp"}:
        return Role.UNKNOWN
    if words & _AGES and not words & {"repair", "down", "entry", "truncation", "install"}:
        only_survivors = words & (_CENSORED | {"censoring", "censor"}) and not words & _FAILED
        return Role.SURVIVOR_AGE if only_survivors else Role.AGE
    tallied = _COUNTS | _NUMBERS
    if words & _CENSORED and words <= _CENSORED | tallied | {"right", "still"}:
        return Role.CENSORED
    if words & _FAILED and words <= _FAILED | {"status", "occurred", "unit"}:
        return Role.FAILED
    plurals = {"failures", "fails", "events", "deaths"}
    if words & (_FAILED | plurals) and words <= _FAILED | plurals | tallied:
        return Role.FAILURES
    # Not "restart count", nor "units at risk".
    of_units = words <= tallied | {"state", "unit", "item", "identical", "group", "row"}
    numbers_units = words & (_NUMBERS - {"units"}) and words & {"units", "state"}
    if of_units and (words & _COUNTS or numbers_units):
        return Role.COUNT
    for role, known in [(Role.STATUS, {"status"}), (Role.NUMBER, _NUMBERS)]:
        if words <= known:
            return role
    if words & (_STATES | _CENSORED | {"status"}):
        return Role.STATE
    return Role.LABEL if words <= _LABELS | _NUMBERS or "id" in words else Role.UNKNOWN


def unit_of(column: Column) -> str | None:
    if column.unit == DURATIONS:
        return "days"
    bracketed = re.search(r"[(\[](?:in )?([^()\[\]]{1,20})[)\]]", column.name)
    # Brackets also hold remarks, as in "Days (since install)".
    is_unit = bracketed and (" " not in bracketed[1].strip() or main_words(bracketed[1]) & UNITS)
    named = sorted(main_words(re.sub(r"['\u2019]s\b", "", column.name)) & UNITS)
    own = bracketed[1] if bracketed and is_unit else next(iter(named), None)
    own = column.unit.strip("()[]") or own
    # The "hours" of "thousand hours" would be converted as plain hours.
    return column.heading if own and is_multiple(column.heading) and not is_multiple(own) else own
