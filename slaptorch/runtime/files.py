"""Reading and writing whole files, with failures reported as `InputError`."""

import csv
import io
import logging
import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

from slaptorch.runtime.errors import InputError, blame
from slaptorch.runtime.limits import require_within

PathLike: TypeAlias = str | os.PathLike[str]

_LOCK_NAME = ".slaptorch.lock"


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


def write_file(path: PathLike, content: str | bytes, *, like: Path | None = None) -> None:
    """Write atomically: whatever happens, `path` holds either its old content or all of the new.

    A file that is replaced keeps its owner, group and permissions. A new one takes those of the file `like`.
    If `path` cannot be replaced, the content is kept under another name, which the error gives.
    """
    data = content.encode() if isinstance(content, str) else content
    with os_errors(path, "cannot be written"):
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        try:
            _replace(Path(path).resolve(), data, like)
        except OSError as error:
            if (spare := _keep_elsewhere(Path(path), data)) is None:
                raise
            raise OSError(error.errno, f"{error.strerror}; the result is kept as {spare}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.is_char_device() or path.is_fifo()


def _replace(target: Path, data: bytes, like: Path | None = None) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    model = next((path for path in (target, like) if path and path.is_file()), None)
    mode = 0o600 if model else 0o666  # The draft of a private file must not be readable meanwhile.
    try:
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if model:
            _copy_access(model, draft, is_replacement=model == target)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(model: Path, draft: Path, *, is_replacement: bool) -> None:
    """Give `draft` the owner, group and permissions of `model`, as far as this user is allowed to."""
    wanted = model.stat()
    if sys.platform != "win32":
        with suppress(OSError):  # Any member may give a file to a group, but only root to another owner.
            os.chown(draft, -1, wanted.st_gid)
            os.chown(draft, wanted.st_uid, -1)
    with suppress(OSError):
        shutil.copystat(model, draft)  # On Linux this brings the access control list along.
        os.utime(draft)
    got = draft.stat()
    mode = stat.S_IMODE(wanted.st_mode)
    if got.st_gid != wanted.st_gid:  # Another group gets no more than everybody has.
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    if not is_replacement:
        mode |= stat.S_IWUSR
    draft.chmod(mode)
    if is_replacement and (got.st_uid, got.st_gid) != (wanted.st_uid, wanted.st_gid):
        logging.getLogger("slaptorch").warning(
            "%s: now has another owner or group, since you may not give files to its former ones", model
        )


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


@contextmanager
def locked(folder: Path, seconds: float = 300) -> Iterator[None]:
    """Keep other runs that lock `folder` waiting, each for at most its `seconds`.

    The operating system holds the lock, so it ends with the process, even one that is killed. A folder that
    this user cannot change needs none.
    """
    from filelock import FileLock, Timeout

    if not os.access(folder, os.W_OK):
        yield
        return
    lock = FileLock(folder / _LOCK_NAME, mode=0o666)  # Colleagues who share the folder must open it too.
    with os_errors(folder, "cannot be locked"):
        try:
            lock.acquire(timeout=0)
        except NotImplementedError:
            raise InputError(f"{folder}: its file system has no locks; work on a local copy") from None
        except Timeout:
            logging.getLogger("slaptorch").info("Waiting for another run that is changing %s.", folder)
            try:
                lock.acquire(timeout=seconds)
            except Timeout:
                raise InputError(f"{folder}: another run is still changing it; try again later") from None
    try:
        yield
    finally:
        lock.release()


def make_folder(path: PathLike) -> Path:
    """Create an output folder if need be, and make sure that it takes files."""
    with os_errors(path, "cannot be used as a folder"):
        Path(path).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    return Path(path)
