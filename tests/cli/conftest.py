import json

import pytest
from typer.testing import CliRunner

from cpsrel.cli import app


@pytest.fixture
def run():
    def invoke(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(app, words, input=stdin, catch_exceptions=False)

    return invoke


@pytest.fixture
def run_json(run):
    """The command's output, which must be strict JSON and nothing else."""

    def invoke(*arguments, **options):
        result = run(*arguments, "--json", **options)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout, parse_constant=pytest.fail)

    return invoke
