"""Finding the files of a source, and writing those of a set."""

import csv
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

SETS = tomllib.loads(Path(__file__).with_name("sets.toml").read_text())


class MissingSource(Exception):
    """A source has not been cloned or downloaded."""


class SourceError(Exception):
    """A source is there, but is not as published."""


def source(sources: Path, pattern: str) -> Path:
    """The clone or download whose name matches `pattern`."""
    if not (found := sorted(sources.glob(pattern))):
        raise MissingSource(f"there is no {sources / pattern}")
    return found[-1]


def references(sources: Path) -> Path:
    """The folder in which ware_ops_pipes collects published results."""
    return source(sources, "ware_ops_pipes") / "data" / "reference"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Blame `path` for whatever goes wrong in parsing it."""
    try:
        yield
    except (LookupError, ValueError, BadZipFile) as error:
        raise SourceError(f"{path}: not in the published form: {error!r}") from error


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file, and the folder for it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def plain(value: float) -> str:
    """A number without rounding noise or a needless ".0"."""
    return f"{value:.10g}"
