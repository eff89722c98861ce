"""What a column's name says that it holds."""

from cpsrel.network.units import bare_name
from cpsrel.tables.headers import main_words
from cpsrel.tables.time_columns import QUALIFIERS, TIME_WORDS

_CLOCKS = TIME_WORDS | {"clock", "uhrzeit", "时刻"}
_SEQUENCES = {"seq", "seqno", "sequence", "sample", "round", "cycle", "step", "tick", "trial"}
_SEQUENCES |= {"probe", "iteration", "slot", "slice", "frame", "packet", "measurement", "序号"}
_SEQUENCES |= {"second", "seconds", "minute", "minutes", "hour", "day"}
_INDICES = {"index", "idx", "row", "id", "i", "n", "no", "nr", "num", "number", "#", "编号"}
_QUALIFIERS = QUALIFIERS | {"gmt", "icmp", "sim", "simulation", "wall"}
_QUALIFIERS |= {"send", "sent", "start", "tx", "at", "iso"}
_PATHS = {"path", "link", "route", "flow", "channel", "connection", "stream", "sensor", "pair"}
_PATHS |= {"host", "target", "destination", "dst", "node", "device", "name", "series", "variable"}
_PATHS |= {"pfad", "strecke", "路径", "链路"}
_DELAYS = {"delay", "delays", "latency", "rtt", "owd", "lag", "ping", "value", "duration"}
_DELAYS |= {"response", "trip", "latenz", "verzögerung", "laufzeit", "延迟", "时延", "延时"}
_REMARKS = {"status", "state", "result", "comment", "comments", "note", "notes", "remark"}
_REMARKS |= {"remarks", "unit", "units", "error"}


def _words(name: str) -> frozenset[str]:
    return main_words(bare_name(name))


def time_rank(name: str) -> int | None:
    """0 for a time, 1 for a sequence number, 2 for an index. The lowest orders the samples."""
    words, kinds = _words(name), [_CLOCKS, _SEQUENCES, _INDICES]
    if words <= _QUALIFIERS.union(*kinds):
        return next((rank for rank, kind in enumerate(kinds) if words & kind), None)
    return None


def names_paths(name: str) -> bool:
    words = _words(name)
    return bool(words & _PATHS) and words <= _PATHS | {"id", "no", "number", "label", "network"}


def names_delays(name: str) -> bool:
    return bool(_words(name) & _DELAYS)


def names_remarks(name: str) -> bool:
    return bool(_words(name) & _REMARKS)


def names_units(name: str) -> bool:
    return _words(name) - _DELAYS in ({"unit"}, {"units"}, {"einheit"})
