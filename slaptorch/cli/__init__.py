"""The command line: thin commands over the public API. Each imports what it needs when it runs, so
`--help` is quick."""

import errno
import logging
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

import slaptorch
from slaptorch.cli import (
    apply,
    bench,
    check,
    demo,
    evaluate,
    experiment,
    init,
    inspect,
    kernels,
    label,
    replay,
    reslot,
    solve,
    train,
)
from slaptorch.runtime import InputError, InputWarning

_OUT_OF_MEMORY = (
    "out of memory",
    "allocate memory",
    "not enough memory",
    "bad_alloc",
    "failed to map segment",
)
_WITH_LESS_MEMORY = "close other programs, or work on fewer locations or orders at a time"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Slot, batch and route": (demo.demo, solve.solve, evaluate.evaluate, check.check),
    "Your own warehouse": (init.init, inspect.inspect, reslot.reslot, apply.apply, replay.replay),
    "Research": (bench.bench, label.label, train.train, experiment.experiment, kernels.kernels),
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"slaptorch {slaptorch.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    rows: Annotated[
        bool,
        typer.Option("--rows", help="Show how many rows of each table are read, used and left out, and why."),
    ] = False,
) -> None:
    """Decide where products go in a warehouse, so that pickers walk less."""
    logging.getLogger("slaptorch.rows").setLevel(logging.DEBUG if rows else logging.NOTSET)


class _Notes(logging.Handler):
    """Writes to whatever stderr is at the time, so that a progress bar can make room."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def _is_out_of_memory(error: Exception) -> bool:
    """Python, numpy and Arrow raise a `MemoryError`. torch and the system's loader say so only in words."""
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True
    if isinstance(error, RuntimeError | ImportError | OSError):
        return any(words in str(error).lower() for words in _OUT_OF_MEMORY)
    return isinstance(error, MemoryError)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input and a lack of memory are reported without a traceback, with exit code 2."""
    logger = logging.getLogger("slaptorch")
    notes = _Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *rest, **named: print(
                f"warning: {message}", file=sys.stderr
            )
            app(arguments, prog_name="slaptorch")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if not _is_out_of_memory(error):
            raise
        detail = f" ({str(error).splitlines()[0]})" if str(error) else ""
        print(f"error: not enough memory{detail}; {_WITH_LESS_MEMORY}", file=sys.stderr)
        sys.exit(2)
    finally:
        logger.removeHandler(notes)
