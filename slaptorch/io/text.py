"""From bytes to text and JSON, in whichever encoding people have saved a file."""

import codecs
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from slaptorch.runtime import InputError, PathLike, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SUPERSETS = {"ascii": "cp1252", "iso8859-1": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932"}
_USUAL_PAGE = "cp1252"
# Windows' others, and those of DOS and the old Mac OS, which some ERP systems and Excel still write.
_OTHER_PAGES = (
    "gb18030",
    "cp950",
    "cp932",
    "cp949",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
)
_SAMPLE_BYTES = 2**16


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text in a file, decoded as by `as_utf8`."""
    return as_utf8(path, read_bytes(path), encoding).decode()


def as_utf8(path: PathLike, data: bytes, encoding: str | None = None) -> bytes:
    """Decode a file's content by its byte-order mark, else as `encoding`, else as UTF-16, UTF-8 or
    Windows-1252, whichever it is. Line ends become "\\n". The result is UTF-8, since as a `str` one
    wide character would double the size of a large file."""
    chosen = _marked(data) or encoding or unicode_encoding(data) or "cp1252"
    if not (chosen == "utf-8" and data.isascii()):
        try:
            data = data.decode(chosen).replace("\ufeff", "").encode(errors="replace")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: is not {chosen} text; save it as UTF-8") from None
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"{path}: is not a text file, having a NUL in line {line}; save it as UTF-8 text")
    if b"\r\r\n" in data:  # Windows line ends that were converted once more.
        data = re.sub(rb"\r\r+\n", b"\n", data)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def declared_encoding(markup: bytes, outside: str | None) -> str | None:
    """The encoding that a web page names, or that is named `outside` it, unless it is plainly Unicode.

    As in browsers, a name stands for its common superset.
    """
    found = re.search(rb"(?:charset|encoding)\s*=\s*[\"']?([\w-]+)", markup[:4096], re.IGNORECASE)
    if (name := found[1].decode() if found else outside) is None or unicode_encoding(markup):
        return None
    try:
        b"a".decode(name, errors="ignore")
    except (LookupError, ValueError):
        return None
    name = codecs.lookup(name).name
    return None if name.startswith("utf") else _SUPERSETS.get(name, name)


def unicode_encoding(data: bytes) -> str | None:
    """The form of Unicode that `data` is in. None if it is in a code page, such as Windows-1252."""
    if marked := _marked(data):
        return marked
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Lines in UTF-8 beside lines that are not would make two ids out of one.
        for line in data.splitlines():
            if not line.isascii() and "\ufffd" not in line.decode(errors="replace"):
                return "utf-8"
        return None
    return "utf-8"


def code_page(name: str, data: bytes, merit: Callable[[str], int]) -> tuple[str, str]:
    """The code page of a text that is not Unicode, and a doubt about it if there is one.

    It is Windows-1252 unless another gives the beginning of the text more `merit`, as by making known words
    of its headings.
    """
    head = data[:_SAMPLE_BYTES]
    has_plain_header = merit(b"\n".join(line for line in head.splitlines() if line.isascii()).decode()) > 1
    best = (
        _USUAL_PAGE
        if has_plain_header
        else max((_USUAL_PAGE, *_OTHER_PAGES), key=lambda page: merit(head.decode(page, errors="replace")))
    )
    if best != _USUAL_PAGE and _first_failure(data, best) is None:
        return best, ""
    if (at := _first_failure(data, _USUAL_PAGE)) is not None:
        line = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"{name}, line {line}: is neither UTF-8 nor Windows-1252 text; {_encoding_remedy(data)}"
        )
    # Western words have an accent here and there. Other scripts make long runs of such bytes.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", _sample(data))]
    is_odd = 2 * sum(run for run in runs if run > 3) > sum(runs)
    return (
        _USUAL_PAGE,
        f"is not UTF-8, and looks garbled as Windows-1252; {_encoding_remedy(data)}" if is_odd else "",
    )


def _first_failure(data: bytes, page: str) -> int | None:
    """The position of the first byte that the code page cannot decode, if there is one."""
    try:
        data.decode(page)
    except UnicodeDecodeError as error:
        return error.start
    return None


def _sample(data: bytes) -> bytes:
    """Some whole lines of a text, from the first that is not ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    end = data.find(b"\n", start + _SAMPLE_BYTES)
    return data[start:] if end < 0 else data[start:end]


def _encoding_remedy(data: bytes) -> str:
    from charset_normalizer import from_bytes

    guess = from_bytes(_sample(data), cp_isolation=list(_OTHER_PAGES)).best()
    setting = f'encoding = "{guess.encoding}", or whichever it is,' if guess else 'encoding = "..."'
    return f"set {setting} in the settings, or save it as UTF-8"


def whole(value: Any) -> Any:
    """The id 4 for 4.0, as pandas writes a column of ids that has gaps. Anything else stays as it is."""
    return int(value) if type(value) is float and value.is_integer() and abs(value) < 2**53 else value


def is_json(path: Path) -> bool:
    """Whether a file is called JSON or begins as an object does, in any form of Unicode. A pipe is taken to
    be JSON, since a look at it would use it up."""
    if not path.is_file():
        return True
    head = read_bytes(path)[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return path.suffix.lower() == ".json" or head.startswith(b"{")


def read_json(path: PathLike) -> dict[str, Any]:
    """The JSON object in a file."""
    return parse_json(path, read_text(path))


def parse_json(path: PathLike, text: str) -> dict[str, Any]:
    """The JSON object in `text`, which came from `path`. A key given twice is an error."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{path}: key {key!r} is given twice")
            found[key] = value
        return found

    try:
        document = json.loads(text, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: bad JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: bad JSON: nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold a JSON object, not a {type(document).__name__}")
    return document
