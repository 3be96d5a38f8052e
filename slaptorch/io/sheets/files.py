"""Files on disk and in archives, told apart by their content: many an ".xls" export is really text."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from slaptorch.io.sheets.delimited import HeaderScore, header_merit, read_delimited
from slaptorch.io.sheets.markup import is_markup, markup_sheets
from slaptorch.io.sheets.opendocument import ods_sheets
from slaptorch.io.sheets.openxml import openxml_sheets
from slaptorch.io.sheets.sheet import Origin, Sheet
from slaptorch.io.sheets.workbooks import Worksheets, read_workbook, xls_sheets
from slaptorch.io.text import as_utf8, code_page, unicode_encoding
from slaptorch.runtime import InputError, blame, listing, read_bytes, require_within

PLAIN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
SUFFIXES = (*PLAIN_SUFFIXES, ".xls", ".xlsb", ".ods", ".parquet", ".pq", ".gz", ".zip")
WEB_SUFFIXES = (".html", ".htm", ".mht", ".mhtml")
"""A web page is read only if it is named, or is the only export. Any other is more likely a report."""
# How the files of each form begin.
_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_OLE = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"


@dataclass(frozen=True)
class File:
    """A file that may lie in an archive. `path` is then that of the archive."""

    name: str
    path: Path
    content: Callable[[], bytes]

    @classmethod
    def at(cls, path: Path) -> "File":
        """A file on disk."""
        return cls(str(path), path, partial(read_bytes, path))

    @property
    def filename(self) -> str:
        """The name without its folders."""
        return Path(self.name).name

    @property
    def suffix(self) -> str:
        """The last suffix of the name, in lower case."""
        return Path(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        """The name without its suffixes: "orders" for orders.csv.gz."""
        stem = Path(Path(self.name).stem)
        packed = self.suffix in (".gz", ".zip") and stem.suffix.lower() in (*SUFFIXES, ".txt")
        return stem.stem if packed else stem.name


def members(archive: File) -> list[File]:
    """The files in a zip archive, without those that systems add and hide."""
    opened = _zip(archive.name, archive.content())

    def content(member: str) -> bytes:
        with _unpacking(archive.name):
            return opened.read(member)

    return [
        File(f"{archive.name}/{member}", archive.path, partial(content, member))
        for member in sorted(opened.namelist())
        if not member.endswith("/") and not PurePosixPath(member).name.startswith((".", "~$"))
    ]


class Contents:
    """What a file holds: the sheets of a workbook or the tables of a web page, or else a single table."""

    def __init__(self, file: File) -> None:
        if file.suffix == ".zip":
            file = _only_table(file)
        content = file.content()
        self.name = file.name
        self._checksum = zlib.crc32(content)
        self._data = gunzipped(file.name, content)
        self._file = file
        self.workbook = self._workbook()

    @property
    def is_unicode(self) -> bool:
        """Whether text is plainly in a form of Unicode, rather than in a code page."""
        return unicode_encoding(self._data) is not None

    def _traced(self, sheet: Sheet, form: str, title: str = "", encoding: str = "") -> Sheet:
        file = self._file
        path = file.path if file.name == str(file.path) else None
        origin = Origin(file.filename, path, file.content, self._checksum, form, title, encoding)
        return replace(sheet, origin=origin)

    def _sheets(self, reader: Callable[[bytes], Worksheets], form: str) -> dict[str, Sheet]:
        sheets = read_workbook(self.name, self._data, reader)
        return {title: self._traced(sheet, form, title) for title, sheet in sheets.items()}

    def _workbook(self) -> dict[str, Sheet] | None:
        if self._data.startswith(_OLE):
            return self._sheets(xls_sheets, "other")
        if not self._data.startswith(_ZIP):
            return None
        parts = _zip(self.name, self._data).namelist()
        if "content.xml" in parts:
            return self._sheets(ods_sheets, "ods")
        is_binary = any(part.lower().endswith("workbook.bin") for part in parts)
        return self._sheets(openxml_sheets, "other" if is_binary else "openxml")

    def sheets(self, encoding: str | None) -> dict[str, Sheet] | None:
        """The sheets of a workbook, or of markup in the `encoding`. None if the file is a single table."""
        if self.workbook is None and is_markup(self._data):
            self.workbook = self._sheets(partial(markup_sheets, self.name, encoding), "other")
        return self.workbook

    def table(self, encoding: str | None, header_score: HeaderScore) -> Sheet:
        """The table of a file that has no sheets. Its bytes are let go, so this can be asked once."""
        data = self._data
        self._data = b""
        if data.startswith(_PARQUET) and b"\0" in data[:4096]:
            from slaptorch.io.sheets.arrow import read_parquet

            return self._traced(read_parquet(self.name, data), "parquet")
        doubt = ""
        if encoding is None and (encoding := unicode_encoding(data)) is None:
            encoding, doubt = code_page(self.name, data, lambda text: header_merit(text, header_score))
        data = as_utf8(self.name, data, encoding)
        sheet = replace(read_delimited(self.name, data, header_score), encoding_doubt=doubt)
        return self._traced(sheet, "text", encoding=encoding)


def _only_table(archive: File) -> File:
    tables = [file for file in members(archive) if file.suffix in (*SUFFIXES, ".txt")]
    if len(tables) != 1:
        names = listing(file.filename for file in tables) or "none"
        raise InputError(f"{archive.name}: should hold one table, but holds {names}; unpack the one to use")
    return tables[0]


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        with blame(name):
            yield
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: cannot be unpacked ({error}); save it again, without a password") from None


def _zip(name: str, data: bytes) -> zipfile.ZipFile:
    with _unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_within("bytes in a file", sum(entry.file_size for entry in archive.infolist()))
    return archive


def gunzipped(name: str, data: bytes) -> bytes:
    """`data` unpacked, or itself if it is not packed."""
    if not data.startswith(_GZIP):
        return data
    unpacked = io.BytesIO()
    with _unpacking(name), gzip.open(io.BytesIO(data)) as stream:
        while block := stream.read(2**24):
            unpacked.write(block)
            require_within("bytes in a file", unpacked.tell())
    return unpacked.getvalue()
