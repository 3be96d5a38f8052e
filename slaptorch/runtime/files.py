"""Reading and writing whole files, with failures reported as `InputError`."""

import csv
import io
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from slaptorch.runtime.errors import InputError, blame
from slaptorch.runtime.limits import require_within

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def os_errors(path: PathLike, what: str) -> Iterator[None]:
    """Report an `OSError` as "path: what: cause"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {what}: {error.strerror}") from None


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that is within the size limit."""
    with os_errors(path, "cannot be read"), blame(path):
        require_within("bytes in a file", Path(path).stat().st_size)
        return Path(path).read_bytes()


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write atomically: whatever happens, `path` holds either its old content or all of the new.

    If it cannot be replaced, the content is kept under another name, which the error gives.
    """
    data = content.encode() if isinstance(content, str) else content
    with os_errors(path, "cannot be written"):
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        try:
            _replace(Path(path).resolve(), data)
        except OSError as error:
            if (spare := _keep_elsewhere(Path(path), data)) is None:
                raise
            raise OSError(error.errno, f"{error.strerror}; the result is kept as {spare}") from None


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


def _keep_elsewhere(path: Path, data: bytes) -> Path | None:
    """A new file with `data`, beside `path` or else among the temporary files, if either takes it."""
    for folder in (path.parent, None):
        with suppress(OSError):
            descriptor, name = tempfile.mkstemp(path.suffix, f"{path.stem}-", folder)
            os.close(descriptor)
            try:
                _replace(Path(name), data)
            except OSError:
                Path(name).unlink()
                raise
            return Path(name)
    return None


def write_csv(path: PathLike, rows: Iterable[Sequence[object]], encoding: str = "utf-8") -> None:
    """Write `rows`, header first, atomically."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_file(path, text.getvalue().encode(encoding))


def require_writable(*paths: PathLike | None, inputs: Iterable[PathLike | None] = ()) -> None:
    """Find out now, not after the work, that an output cannot be written or would replace an input."""
    seen = {Path(source).resolve() for source in inputs if source is not None}
    for path in filter(None, paths):
        with os_errors(path, "cannot be written"):
            if _is_stream(Path(path)):
                continue
            if (target := Path(path).resolve()) in seen:
                raise InputError(f"{path}: cannot be written: it is an input, or named for another output")
            if target.is_dir():
                raise InputError(f"{path}: cannot be written: it is a folder")
            tempfile.TemporaryFile(dir=target.parent).close()
            _require_unlocked(path)
            seen.add(target)


def _require_unlocked(path: PathLike) -> None:
    """Windows cannot replace a file that is read-only, or that a program such as Excel holds open."""
    if Path(path).is_file() and (os.name == "nt" or os.access(path, os.W_OK)):
        try:
            Path(path).open("r+b").close()
        except PermissionError:
            raise InputError(
                f"{path}: cannot be written: it is open in another program, or read-only"
            ) from None


def make_folder(path: PathLike) -> Path:
    """Create an output folder if need be, and make sure that it takes files."""
    with os_errors(path, "cannot be used as a folder"):
        Path(path).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    return Path(path)
