"""Reads a column that says which units failed."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.life.reading.headers import Role
from cpsrel.tables.cells import folded
from cpsrel.tables.table import Column

SURVIVED, FAILED, FOUND_FAILED = range(3)
_MEANINGS = {SURVIVED: "a survivor", FAILED: "a failure", FOUND_FAILED: "a failure by that age"}
_SPELLINGS = {
    FAILED: "f,fail,failed,failure,dead,died,broken,event,exact,uncensored,interval,"
    "interval censored,ausfall,ausgefallen,失效,故障",
    SURVIVED: "s,c,susp,suspended,suspension,censored,censor,cens,right,right censored,rc,survived,"
    "survivor,alive,running,working,operating,in service,ok,unfailed,not failed,no failure,"
    "runout,run out,zensiert,删失,截尾",
    FOUND_FAILED: "left,left censored,lc",
}
_WORDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(",")}
_ANSWERS = dict.fromkeys(["1", "yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "是"], True)
_ANSWERS |= dict.fromkeys(["0", "no", "n", "false", "nein", "falsch", "non", "faux", "否"], False)


def _key(text: str) -> str:
    return re.sub(r"^'?([01])(?:[.,]0*)?$", r"\1", re.sub("(?<=.)[-_]", " ", folded(text)))


def holds_outcomes(column: Column) -> bool:
    """Whether most cells are words such as F and S, which need no header."""
    sample = column.cells[:: len(column.cells) // 50 + 1]
    return 4 * sum(_key(str(cell)) in _WORDS for cell in sample) > 3 * len(sample)


def read_outcomes(
    column: Column, role: Role, marks: Sequence[str] | None
) -> tuple[NDArray[np.int8], str]:
    """Each row's outcome, and what each spelling was taken for."""
    keys = {text: _key(text) for text in dict.fromkeys(column.texts)}
    kinds = _by_marks(column, keys, marks) if marks else _by_words(column, keys, role)
    outcomes = np.fromiter(map(kinds.__getitem__, column.texts), np.int8, len(column.texts))
    meanings = [
        f"{listing(spellings, 4)} as {meaning}"
        for kind, meaning in _MEANINGS.items()
        if (spellings := sorted(quoted(text) for text in kinds if kinds[text] == kind))
    ]
    return outcomes, f"in {column.label}, {' and '.join(meanings)}"


def _by_marks(column: Column, keys: dict[str, str], marks: Sequence[str]) -> dict[str, int]:
    if absent := [mark for mark in marks if _key(mark) not in keys.values()]:
        raise InputError(
            f"no cell of {column.label} is the failure mark {quoted(absent[0])}; "
            f"it holds {listing(map(quoted, keys))}"
        )
    wanted = set(map(_key, marks))
    return {text: FAILED if key in wanted else SURVIVED for text, key in keys.items()}


def _by_words(column: Column, keys: dict[str, str], role: Role) -> dict[str, int]:
    used, answers = set(keys.values()), dict(_ANSWERS)
    if "t" in used and not used & (_WORDS.keys() - {"f"}):
        answers["f"] = False
    if used == {"f"} and role is Role.FAILED:
        raise column.fault(0, "could mean failed or false", "if all failed, give --failure-marks F")
    for text, key in keys.items():
        if key not in answers and key not in _WORDS:
            advice = "name the cells that mean a failure with --failure-marks"
            if key.isdecimal():
                advice += (
                    f", or if it counts failures, give --count {column.position} --failed none"
                )
            rule = "must say whether the unit failed, as 1 or 0, yes or no, F or S"
            raise column.fault(column.texts.index(text), rule, advice)
    answered = [text for text, key in keys.items() if key in answers]
    customary = role is Role.STATUS and used <= {"0", "1"}
    if answered and role not in (Role.FAILED, Role.CENSORED) and not customary:
        counted = f", or --count {column.position} --failed none if it counts failures"
        raise InputError(
            f"it is not clear what {quoted(answered[0])} means in {column.label}; "
            f"give --failed {column.position} if 1 or yes is a failure, or --censored "
            f"{column.position} if it is a survivor{counted * (role is Role.FAILURES)}"
        )
    yes, no = (SURVIVED, FAILED) if role is Role.CENSORED else (FAILED, SURVIVED)
    return {
        text: (yes if answers[key] else no) if key in answers else _WORDS[key]
        for text, key in keys.items()
    }
