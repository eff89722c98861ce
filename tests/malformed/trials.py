"""What every file must give, in the library and in the command: a result, or a plain refusal.

The tests try a fixed choice of the generated files. With MALFORMED=all they try every one.
"""

import json
import os
import random
from typing import NamedTuple

from typer.testing import CliRunner

from cpsrel import InputError
from cpsrel.cli import app

LONGEST_MESSAGE = 4000
_EVERY_CASE = os.environ.get("MALFORMED") == "all"


class Case(NamedTuple):
    change: str
    content: str | bytes
    expected: str = "either"
    """Or "refused", "same", or "told": that is, refused, the same, or with a new note."""


def some(cases, count):
    """The same choice on every run."""
    cases = list(cases)
    return cases if _EVERY_CASE else random.Random(0).sample(cases, min(count, len(cases)))


def saved(case, path):
    path.write_bytes(case.content.encode() if isinstance(case.content, str) else case.content)
    return path


def outcome(read, path):
    """The result, or the refusal, which must be short and name a file."""
    try:
        return read(path)
    except InputError as error:
        refusal = error
    assert str(refusal).startswith((str(path.parent), "cannot read")), f"no file: {refusal}"
    assert len(str(refusal)) < LONGEST_MESSAGE, f"too long: {str(refusal)[:200]}"
    return refusal


def check(case, read, path, clean):
    """`read` gives the values in a file, and what the user is told about them."""
    found = outcome(read, saved(case, path))
    if isinstance(found, InputError):
        assert case.expected != "same", f"{case.change}: refused: {found}"
    elif case.expected == "same":
        assert found[0] == clean[0], f"{case.change}: misread: {found[1]}"
    elif case.expected == "told":
        assert found[0] == clean[0] or found[1] != clean[1], f"{case.change}: misread silently"
    else:
        assert case.expected == "either", f"{case.change}: accepted"
    return found


def check_all(sample, text, cases, path):
    """Each case in the library; and in the command, the clean file and two of either outcome."""
    clean = sample.read(saved(Case("clean", text), path))
    if arguments := sample.command(path):
        assert check_command(arguments, refused=False), "the command refuses the clean file"
    outcomes = {False: [], True: []}
    for case in cases:
        outcomes[isinstance(check(case, sample.read, path, clean), InputError)].append(case)
    assert outcomes[True], "no damage was refused"
    for refused, own in outcomes.items():
        for case in some(own, 2):
            if arguments := sample.command(saved(case, path)):
                check_command(arguments, refused)


def check_command(arguments, refused):
    """It prints strict JSON or a message, and refuses whatever the library does."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    if result.exit_code or refused:
        assert (result.exit_code, result.stdout) == (2, "")
        assert "Error: " in result.stderr
    else:
        assert json.loads(result.stdout, parse_constant=_not_strict)
    return result.exit_code == 0


def _not_strict(constant):
    raise AssertionError(f"the JSON holds {constant}")
