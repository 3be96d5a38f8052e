"""What was written against a release keeps working. Add fixtures for new releases; never change these."""

import json
import runpy
from pathlib import Path

import interface
import pytest
from matplotlib import pyplot

FIXTURES = Path(__file__).with_name("fixtures")
RELEASES = ["0.1.0"]
# Defaults that now leave the choice to `solve`. A value that is given means what it always did.
CHOSEN_BY_SIZE = {("solve", name) for name in ("method", "scorer", "--method", "--scorer")}


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads((FIXTURES / f"interface-{request.param}.json").read_text())


@pytest.mark.parametrize("release", RELEASES)
def test_a_program_for_the_release_runs(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(FIXTURES / f"program-{release}.py"))
    pyplot.close("all")


def test_every_call_that_was_valid_still_is(released):
    today = interface.signatures()
    for name, before in released["signatures"].items():
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert [each[:2] for each in today[name][: len(positional)]] == [each[:2] for each in positional], (
            name
        )
        old, new = (
            {each: default for each, kind, default in parameters if not kind.startswith("VAR")}
            for parameters in (before, today[name])
        )
        assert_only_extended(old, new, name)


def test_every_command_line_that_was_valid_still_is(released):
    today = interface.commands()
    for name, before in released["commands"].items():
        assert_only_extended(before["flags"], today[name]["flags"], name)
        assert_only_extended(*(dict(enumerate(each["arguments"])) for each in (before, today[name])), name)


def assert_only_extended(old, new, name):
    """Of two mappings from parameters to defaults: none is gone or has another default, and none is
    newly required."""
    assert old.keys() <= new.keys(), name
    for parameter, default in new.items():
        if old.get(parameter) != "required" and (name.rpartition(".")[2], parameter) not in CHOSEN_BY_SIZE:
            assert default == old.get(parameter, default) != "required", (name, parameter)
