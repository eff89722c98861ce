"""Damages each key and each value of a TOML description, or of a JSON document."""

import copy
import json
import tomllib

from tests.malformed.trials import Case


class Raw(str):
    """Written as it stands."""


NEVER_NUMBERS = ["true", '"oops"', '""', "nan", "2024-01-01", "07:32:00", "[true]", "[[[1]]]"]
NEVER_NUMBERS += ["{ oops = true }", "[nan]"]
NEVER_TEXT = ["nan", "07:32:00", "[[[1]]]", "[{ oops = true }]", "{ oops = [] }"]
ODD_VALUES = ["inf", "-inf", "0", "-0.0", "-1", "1", "1.5", "1e308", "1e99", "1e29", "1e-99"]
ODD_VALUES += ["5e-324", "9223372036854775807", "1" + "0" * 400, "0x" + "f" * 5000, "[]", "{}"]
ODD_VALUES += ['"1"', '" "', '"\\u0000"', '"\\u001b[2J"', f'"{"x" * 5000}"', '"."', '"-"', '"~x/y"']
ODD_VALUES += [f'"{"x" * 999}"', "[" * 100 + "]" * 100, "{" + "a." * 100 + "a = 1}"]
ODD_VALUES += ["[1, 2]", "[[]]", "[{}]", '["x"]', '[1, "x"]', "[inf]", "false", '"1e999 h"']
ODD_VALUES += ["2024-01-01T00:00:00Z", "[" * 200 + "]" * 200, "{" + "a." * 3000 + "a = 1}"]
ODD_VALUES += ["[" * 40 + inner + "]" * 40 for inner in ("1", '"x"')]
ODD_KEYS = [
    "",
    " ",
    "(" * 999,
    "\0",
    "\x1b[2J",
    "x" * 5000,
    "a -> a",
    "total",
    "a|b",
    "default",
    "1",
]


def written(settings):
    return "".join(f"{_pair(*item)}\n" for item in settings.items())


def _pair(key, value):
    return f"{key if isinstance(key, Raw) else json.dumps(key)} = {_value(value)}"


def _value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(_pair(*item) for item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return value if isinstance(value, Raw) else json.dumps(value).replace("Infinity", "inf")


def _paths(value, path=()):
    keys = range(len(value)) if isinstance(value, list) else value
    for key in keys if isinstance(value, dict | list) else ():
        yield (*path, key), value[key]
        yield from _paths(value[key], (*path, key))


def _edited(settings, path, edit):
    parent = changed = copy.deepcopy(settings)
    for key in path[:-1]:
        parent = parent[key]
    edit(parent, path[-1])
    return changed


def _edits(path, value):
    """Each has a name, a function of the parent and the key, and what must come of it."""

    def put(new):
        return lambda parent, key: parent.__setitem__(key, new)

    def rename(new):
        return lambda parent, key: parent.__setitem__(new, parent.pop(key))

    never = {int: NEVER_NUMBERS, float: NEVER_NUMBERS, str: NEVER_TEXT}.get(type(value), ["nan"])
    for text in dict.fromkeys([*NEVER_NUMBERS, *NEVER_TEXT, *ODD_VALUES]):
        yield f"is {text[:20]}", put(Raw(text)), "refused" if text in never else "either"
    for name in (own for own in path if isinstance(own, str)):
        yield f"refers to {name}", put([name] if isinstance(value, list) else name), "either"
    yield "is in a list", put([value]), "either"
    yield "is missing", lambda parent, key: parent.pop(key), "either"
    if isinstance(last := path[-1], int):
        yield "is repeated", lambda parent, _: parent.append(value), "either"
        return
    yield "is repeated", lambda parent, _: parent.update({Raw(f"'{last}' "): value}), "refused"
    yield "is also in capitals", lambda parent, _: parent.update({last.upper(): value}), "either"
    for name in [last + last[-1], last.upper(), *ODD_KEYS]:
        yield f"is named {name[:20]!r}", rename(name), "either"


def damaged_keys(text, choose=list):
    """`choose` takes some of the edits, before the work of making them."""
    settings = tomllib.loads(text)
    edits = [(path, *edit) for path, value in _paths(settings) for edit in _edits(path, value)]
    for path, change, edit, expected in choose(edits):
        place = ".".join(map(str, path))
        yield Case(f"{place} {change}", written(_edited(settings, path, edit)), expected)


def damaged_json(document, choose=list):
    values = [None, True, -1, 1e308, float("nan"), "oops", [], {}, [[1]]]
    for path, new in choose([(path, new) for path, _ in _paths(document) for new in values]):
        changed = _edited(document, path, lambda parent, key, new=new: parent.__setitem__(key, new))
        yield Case(f"{path} is {new}", json.dumps(changed))


def respellings(text):
    yield Case("inline tables", written(tomllib.loads(text)), "same")
    yield Case("Windows line ends", text.replace("\n", "\r\n"), "same")
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        yield Case(encoding, text.encode(encoding), "same")
