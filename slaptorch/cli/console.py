"""Progress bars on stderr, and summaries on stdout."""

import itertools
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from rich import progress
from rich.console import Console

from slaptorch.runtime import InputError, Progress

if TYPE_CHECKING:
    from slaptorch.report import Figure, Summary

Save: TypeAlias = Callable[[Path], object]


def _bar() -> progress.Progress:
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    hidden = not sys.stderr.isatty()
    console = Console(stderr=True, quiet=hidden)  # Older versions of rich end a hidden bar with a blank line.
    return progress.Progress(*columns, console=console, transient=True, disable=hidden, redirect_stdout=False)


@contextmanager
def search_bar(
    describe: Callable[[Progress], str] = lambda now: f"distance {now.cost:,.1f}",
) -> Iterator[Callable[[Progress], bool]]:
    """A stopping rule that never stops, and shows a search's progress on a terminal."""
    with _bar() as bar:
        task = bar.add_task("starting", total=1)

        def show(now: Progress) -> bool:
            bar.update(task, completed=now.fraction, description=describe(now))
            return False

        yield show


@contextmanager
def counting_bar(what: str, total: int | None) -> Iterator[Callable[[object], None]]:
    """A function to call for each finished job."""
    with _bar() as bar:
        task = bar.add_task(what, total=total)
        done = itertools.count(1)
        yield lambda job: bar.update(task, advance=1, description=f"{what}: {next(done)}")


def report(as_json: bool, facts: Mapping[str, Any], lines: Iterable[str]) -> None:
    """Print either the facts, for scripts, or the lines, for people."""
    if as_json:
        print(json.dumps(_finite(facts), indent=1, default=str), flush=True)
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _finite(value: Any) -> Any:
    """Replace NaN and infinities by None, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Lines of aligned columns."""
    cells = [
        list(header),
        *(
            [f"{cell:.4f}" if isinstance(cell, float) else "-" if cell is None else str(cell) for cell in row]
            for row in rows
        ),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]


def summary_lines(summary: "Summary") -> Iterator[str]:
    """The verdict and any warnings; then the figures, each with its notes under it; then the remarks."""

    def figures(group: Iterable["Figure"]) -> Iterator[str]:
        for title, value, notes in group:
            yield f"{title}: {value}"
            yield from (f"    {note}" for note in notes)

    yield summary.verdict
    yield from (f"Warning: {warning}" for warning in summary.warnings)
    for block in ([*figures(summary.figures)], [*figures(summary.potentials)], summary.remarks):
        if block:
            yield from ("", *block)


def written(*paths: object) -> list[str]:
    """A line that names the files written, if any were."""
    names = [str(path) for path in paths if path is not None]
    return [f"Wrote {', '.join(names)}"] if names else []


def report_and_save(
    as_json: bool, facts: Mapping[str, Any], lines: Iterable[str], *outputs: tuple[Path | None, Save]
) -> None:
    """Print the summary, and then call each output's function with its path, if it has one. A failure
    of any of these loses none of the others."""
    saved = []
    failures = []
    try:
        report(as_json, facts, lines)
    finally:
        for path, save in outputs:
            if path is not None:
                try:
                    save(path)
                    saved.append(path)
                except InputError as error:
                    failures.append(str(error))
    if saved and not as_json:
        report(False, {}, written(*saved))
    if failures:
        raise InputError("\n".join(failures))
