"""The public interface as plain data. Each release adds a copy of it to the fixtures."""

import inspect

import typer

import slaptorch as st
from slaptorch.cli import app


def signatures():
    """For every public callable, each parameter's name, kind, and default as text."""
    return {
        f"{package.__name__}.{name}": [
            [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(member).parameters.values()
        ]
        for package in (st, st.ranking, st.report)
        for name in package.__all__
        if callable(member := getattr(package, name)) and name not in ("InputError", "InputWarning")
    }


def commands():
    """For every command, its arguments in order, and its flags. Each has its default as text."""
    return {
        name: {
            "arguments": [_default(each) for each in command.params if each.param_type_name == "argument"],
            "flags": {
                flag: _default(each) for each in command.params for flag in each.opts if flag[0] == "-"
            },
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def _default(parameter):
    return "required" if parameter.required else str(parameter.default)
