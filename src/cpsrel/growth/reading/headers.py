"""What a column's name says that it holds."""

import re
from enum import Enum, auto
from functools import lru_cache

from cpsrel.tables.cells import folded


class Role(Enum):
    TIME = auto()
    FAILURE_TIME = auto()
    GAP = auto()
    FAILURE_NUMBER = auto()
    COUNT = auto()
    TOTAL = auto()
    MASKED = auto()
    OTHER = auto()
    """Something that is not a count of failures, such as test effort."""
    UNKNOWN = auto()


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SFRAT = {"t": Role.TIME, "fc": Role.COUNT, "cfc": Role.TOTAL}
_SFRAT |= {"fn": Role.FAILURE_NUMBER, "if": Role.GAP, "ft": Role.FAILURE_TIME}

_ONE_FAILURE = _set("failure fault bug defect error issue incident event")
_MANY = _set("count counts quantity qty occurrences frequency fehler anzahl 失效 故障 缺陷 错误")
_MANY |= {f"{noun}s" for noun in _ONE_FAILURE}
_FAILURES = _ONE_FAILURE | _MANY
_NUMBER = _set("n no nr num number 数")
_UNITS = _set("hour day week month quarter year monat woche tag jahr mois jour mes 月 周 日 天 年")
_UNITS |= _set("hours days weeks months quarters years seconds minutes")
_CLOCKS = _set("t time times date datetime timestamp datum zeit 时间 日期")
_STEPS = _set("interval period sprint iteration")
_TIMES = _UNITS | _CLOCKS | _STEPS
_BEGINNING = _set("start starting begin beginning commencing from")
_OF_TIME = _BEGINNING | _set("end ending elapsed calendar test testing execution cpu in id 份")
_CUMULATIVE = _set("cum cumul cumulative cumulated cumsum accumulated running kumuliert 累计 累积")
_EACH = _set("new per daily weekly monthly yearly each fc increment 新增")
_TOTAL = _set("total totals sum all overall grand summe gesamt 合计 总计 总")
MASKED_WORDS = _set(
    "masked unknown undetermined unassigned unattributed unspecified unbekannt 未知 屏蔽"
)
_FILLER = _CUMULATIVE | _EACH | _NUMBER | _set("of the found detected observed reported to so far")
# These rule a count out even beside "failures", as in "failure rate"; the rest only without it.
_NEVER_COUNTS = _set(
    "% rate ratio percent percentage pct mean average avg id effort cost coverage mtbf mttf mttr "
    "fixed closed resolved open remaining predicted fitted expected note notes comment comments "
    "remark remarks kloc loc sloc staff testers downtime duration severity priority"
)
_NOT_COUNTS = _UNITS | _set("time version tests cases runs hrs people")
_LABELS = _NUMBER | _set("# row index idx seq sequence serial running line item release build")

# Most telling first.
_EVENT_TIMES = (
    "occurred created creation opened reported submitted timestamp start started date time"
)
_CAUSES = ["cause", "root cause", "failure cause", "component", "components", "component s"]
_CAUSES += ["subsystem", "module", "category", "ursache", "komponente", "原因", "组件", "模块"]
_CHINESE = "|".join(
    word
    for word in sorted({*_MANY, *_NUMBER, *_TIMES, *_OF_TIME, *_FILLER, *_TOTAL, *MASKED_WORDS})[
        ::-1
    ]
    if not word.isascii()
)


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return tuple(re.findall(rf"{_CHINESE}|[^\W_]+|[%#]", spaced))


@lru_cache(4096)
def role(name: str) -> Role:
    every = set(words(name))
    # What stands in brackets is a unit or a remark.
    own = set(words(re.sub(r"[(\[][^()\[\]]*[)\]]", " ", name))) or every
    if len(own) == 1 and own <= _SFRAT.keys():
        return _SFRAT[min(own)]
    if every & {"between", "interfailure", "interarrival", "tbf", "gap", "gaps"} or (
        own & {"inter", "since"} and own & _ONE_FAILURE
    ):
        return Role.OTHER if own & _NEVER_COUNTS else Role.GAP
    if own & _ONE_FAILURE and own & _CLOCKS and own <= _ONE_FAILURE | _TIMES | _FILLER:
        return Role.FAILURE_TIME
    if own & _TIMES and own <= _TIMES | _OF_TIME | _NUMBER | _CUMULATIVE | {"of"}:
        return Role.TIME
    if own & _ONE_FAILURE and own <= _ONE_FAILURE | _LABELS | {"id"}:
        return Role.FAILURE_NUMBER if own - _ONE_FAILURE else Role.COUNT
    if every & _NEVER_COUNTS:
        return Role.OTHER
    generic = _FAILURES | _FILLER | _TIMES | {"#", "in"}
    if own & MASKED_WORDS and own <= MASKED_WORDS | generic | {"cause", "component"}:
        return Role.MASKED
    if own & (_TOTAL | _CUMULATIVE - {"running"}) and own <= _TOTAL | generic:
        return Role.TOTAL
    if own & _FAILURES and own <= generic:
        return Role.TOTAL if is_cumulative(name) else Role.COUNT
    if own and not own & _FAILURES and (own & _NOT_COUNTS or own <= _LABELS):
        return Role.OTHER
    return Role.UNKNOWN


def is_cumulative(name: str) -> bool:
    phrase = " ".join(words(name))
    plain = set(words(name)) & (_CUMULATIVE - {"running"} | {"cfc"})
    return bool(plain or re.search(r"\b(to date|so far|running (total|sum|count))\b", phrase))


def is_per_interval(name: str) -> bool:
    return bool(set(words(name)) & _EACH) and not is_cumulative(name)


def counts_rows(name: str) -> bool:
    """Whether a log's column can say how many failures a row stands for. "Bug" could be its ID."""
    return role(name) in (Role.COUNT, Role.TOTAL) and bool(set(words(name)) & (_MANY | {"fc"}))


def marks_beginnings(name: str) -> bool:
    return bool(set(words(name)) & _BEGINNING)


def names_dates(name: str) -> bool:
    dated = _set(_EVENT_TIMES) - {"start", "time"} | _set("datetime datum 日期")
    return bool(set(words(name)) & dated)


def time_unit(name: str) -> str | None:
    known = _set("second minute hour day week month quarter year sprint")
    units = {word.removesuffix("s") for word in words(name)} & known
    return units.pop() if len(units) == 1 else None


def without_cumulative(name: str) -> str:
    """A component's own name, from a header such as "disk (cumulative)"."""
    marks = "|".join(sorted(_CUMULATIVE - {"running"}, reverse=True))
    return (
        re.sub(rf"[(\[]?(?<![a-z])({marks})(?![a-z])\.?[)\]]?", "", name, flags=re.I).strip(" _-,:")
        or name
    )


def time_rank(name: str) -> int:
    """Of several columns that could be the times of intervals, the lowest is taken."""
    own = set(words(name))
    # "Hours" and "test time" are as likely to be effort.
    if own & _set("test testing execution cpu hours minutes seconds"):
        return 4
    return 0 if own & {"t", "time"} else 1 if own & _UNITS else 3 if own & _STEPS else 2


def event_rank(name: str) -> int | None:
    """Of several columns that could be the times of events, the lowest is taken."""
    own = set(words(name))
    if own & _set("updated changed modified resolved closed due end finished"):
        return None
    return next((rank for rank, word in enumerate(_EVENT_TIMES.split()) if word in own), None)


def cause_rank(name: str) -> int | None:
    phrase = " ".join(words(name)).removeprefix("custom field ")
    return _CAUSES.index(phrase) if phrase in _CAUSES else None
