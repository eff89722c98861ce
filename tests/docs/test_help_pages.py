import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from cpsrel.cli import app
from tests.docs.following import run_command

COMMANDS = list(get_command(app).commands)


def help_of(*words):
    """Without the colours that some CI services force."""
    result = CliRunner().invoke(app, [*words, "--help"], env={"COLUMNS": "120"})
    assert result.exit_code == 0
    return re.sub(r"\x1b\[[\d;]*m", "", result.stdout)


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_names_no_python_type(words):
    assert re.findall(r"<\w[^>]*>|\{\w+|\b(?:TEXT|INTEGER|FLOAT)\b", help_of(*words)) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example_that_runs(name):
    example = help_of(name).partition("Example: cpsrel ")[2].split()
    assert example[0] == name
    run_command(example)
