"""Reading and writing whole files, with failures reported as `InputError`."""

import csv
import io
import os
import secrets
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from slaptorch.errors import InputError, blame
from slaptorch.limits import require_within

PathLike: TypeAlias = str | os.PathLike[str]

_INPUT_NAMES = (
    *(f"{table}.csv" for table in ("orders", "products", "locations", "racks", "distances")),
    *("warehouse.toml", "tsplib_parent.json", "tsplib_parent.txt"),
)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that is within the size limit."""
    try:
        with blame(path):
            require_within("bytes in a file", Path(path).stat().st_size)
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write atomically: whatever happens, `path` holds either its old content or all of the new."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.is_char_device() or path.is_fifo()


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_csv(path: PathLike, rows: Iterable[Sequence[object]], encoding: str = "utf-8") -> None:
    """Write `rows`, header first, atomically."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_file(path, text.getvalue().encode(encoding))


def require_writable(*paths: PathLike | None, inputs: Iterable[PathLike | None] = ()) -> None:
    """Find out now, not after the work, that an output file cannot be written, or would replace one of
    the `inputs` or a table that belongs to them."""
    sources = [Path(source).resolve() for source in inputs if source is not None]
    folders = [source if source.is_dir() else source.parent for source in sources]
    seen = {*sources, *(folder / name for folder in folders for name in _INPUT_NAMES)}
    for path in paths:
        if path is None or _is_stream(Path(path)):
            continue
        target = Path(path).resolve()
        if target in seen:
            raise InputError(f"{path}: cannot be written: it is an input, or named for another output")
        seen.add(target)
        if target.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        _probe(target.parent, path)


def make_folder(path: PathLike) -> Path:
    """Create an output folder if need be, and make sure that it takes files."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
    _probe(Path(path), path)
    return Path(path)


def _probe(folder: Path, shown: PathLike) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{shown}: cannot be written: {error.strerror}") from None
