"""The ways to spell a date.

They are matched against an outline of the text, in which every digit is a 9. A long column has few
outlines, so each is matched once, and tells where the fields lie in all of its cells.
"""

import re

OUTLINE = str.maketrans(
    "0123456789" + "".join(map(chr, range(0xFF10, 0xFF1A))) + "\xa0\u202f\u2212", "9" * 20 + "  -"
)
LONGEST = 80

# English, German, French, Spanish and Italian. A month may be cut short after three letters.
_MONTH_NAMES = [
    "january januar janvier enero gennaio",
    "february februar février febrero febbraio",
    "march märz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
]
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th|\.)?"
_YEAR, _ANY_YEAR = r"(?P<year>9999)", r"(?P<year>9999|99)"
_CLOCK = (
    r"(?P<chinese_half>[上下]午)? ?(?P<hour>99?)"
    r"(?:[:.时](?P<minute>99)分?(?:[:.]?(?P<second>99)秒?(?:[.,](?P<fraction>9+))?)?"
    r"|(?= ?[ap]\.?m))"
    r" *(?P<half>[ap]\.?m\.?)?(?:uhr)?"
)
_ZONE = (
    r" *(?P<zone>[a-z]{1,5})? *"
    r"(?:(?P<sign>[+-])(?P<east_hours>99?):?(?P<east_minutes>99)?(?: [a-z]{3,5}| \([a-z ]+\))?)?"
)
_DAYS = [
    rf"{_YEAR}[-/.年] ?(?P<month>99?)[-/.月] ?(?P<day>99?)[日.]?(?: ?(?:星期|周).)?",
    r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<middle>99?)(?P=mark) ?(?P<last>9999|99)",
    rf"{_DAY}[-/ ]*{_NAME}[-/ ,]*{_ANY_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/ ,]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ](?P<day>99?)",
]
_PATTERNS = [
    re.compile(pattern, re.I)
    for pattern in [
        *(rf"{_WEEKDAY}{day}(?:(?:T|[ ,_:]+|,? at | @ ){_CLOCK}{_ZONE})?" for day in _DAYS),
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
        rf"{_YEAR}(?P<month>99)(?P<day>99)T(?P<hour>99)(?P<minute>99)(?P<second>99)?{_ZONE}",
        rf"{_YEAR}[-/年](?P<month>99?)月?",
        rf"(?P<month>99?)[-/]{_YEAR}",
        rf"{_NAME}[-/ ,]+{_YEAR}",
        rf"{_NAME}(?:-| ?')(?P<year>99)",
        rf"{_YEAR}[-/ ]{_NAME}",
        rf"{_YEAR}[- ]?Q(?P<quarter>9)",
        rf"Q(?P<quarter>9)[-/ ]{_YEAR}",
        rf"{_YEAR}[- ]?W(?P<week>99?)",
    ]
]


def match_outline(outline: str) -> re.Match[str] | None:
    if len(outline) > LONGEST or "99" not in outline:
        return None
    for pattern in _PATTERNS:
        match = pattern.fullmatch(outline)
        if match and match.groupdict().get("name", "may").lower() in MONTHS:
            return match
    return None


def date_fields(text: str) -> set[str]:
    """The fields that a date has, such as "day" and "hour". Other text has none."""
    match = match_outline(text[: LONGEST + 1].translate(OUTLINE))
    return {name for name, field in match.groupdict().items() if field} if match else set()
