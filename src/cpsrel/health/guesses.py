"""What a column's name suggests."""

from cpsrel.tables.headers import words

# The first entry with a word in the name wins. A stem ends in *, and no direction means a target.
_HINTS = [
    ("environment", None, "ambient humidity room outdoor outside weather"),
    ("environment", "lower", "dust sag sags particulate* emi"),
    ("cyber", "lower", "intrusion* login* vulnerab* patch* cve* malware attack* firewall auth"),
    ("human", "lower", "override* operator* procedur* manual fatigue"),
    ("sensor", "higher", "snr"),
    ("sensor", "lower", "noise drift calibrat* missing bias"),
    ("communication", "higher", "throughput bandwidth rssi"),
    ("communication", "lower", "latency jitter packet* rtt ping interrupt* retransm* timeout*"),
    ("control", "lower", "control tracking actuator* lag overshoot cycle settling"),
    ("software", "lower", "scan cpu memory ram restart* reboot* exception* log crash* disk"),
    ("hardware", "lower", "vib vibration* temp temperature* current wear torque"),
    ("hardware", None, "pressure voltage rpm speed flow"),
    ("human", "lower", "response"),
]
_MORE_IS_BETTER = {"free", "available", "availability", "uptime", "success", "quality", "margin"}
_MORE_IS_BETTER |= {"health", "compliance", "coverage", "accuracy", "idle", "delivered"}
_MORE_IS_BETTER |= {"ok", "good", "healthy", "ready", "online", "alive"}
_SIGNED = {"drift", "bias", "error", "deviation", "offset", "tracking", "calibration"}
_FAILURES = {"failure", "failures", "failed", "fail", "fault", "down", "outage", "trip", "tripped"}
_OF_THE_SYSTEM = {"is", "system", "plant", "machine", "flag", "event", "label"}


def guess(name: str) -> tuple[str | None, str | None]:
    """The layer, and whether "higher" or "lower" is better."""
    own = [word.rstrip("0123456789") for word in words(name)]
    favoured = "higher" if _MORE_IS_BETTER.intersection(own) else None
    for layer, better, hints in _HINTS:
        stems = tuple(hint[:-1] for hint in hints.split() if hint.endswith("*"))
        if any(word in hints.split() or word.startswith(stems) for word in own):
            return layer, favoured or better
    return None, favoured


def is_signed(name: str) -> bool:
    return bool(_SIGNED.intersection(words(name)))


def names_failures(name: str) -> bool:
    own = set(words(name)) - _OF_THE_SYSTEM
    return bool(own) and own <= _FAILURES
