"""Builders of the benchmark data, one for each set. None of them uses slaptorch or the network.

A builder takes the folder of sources and an empty folder to fill. `copies` has the sets that are used as
published, `histories` the real orders on generated floors, and `mainz`, `foodmart` and `guo` instances with
known best values. `sets.toml` says which instances of each source are used, and has each set's digest.
"""

import gzip
import hashlib
import tempfile
from collections.abc import Callable, Collection
from pathlib import Path

from . import copies, foodmart, guo, histories, mainz
from .files import SETS, MissingSource, SourceError

__all__ = ["BUILDERS", "MissingSource", "SourceError", "build", "digest", "is_as_measured"]

BUILDERS: dict[str, Callable[[Path, Path], None]] = {
    "retail": histories.retail,
    "retail-export": histories.retail_export,
    "tafeng": histories.tafeng,
    "L17_533": copies.l17_533,
    "OBP_instances": copies.obp_instances,
    "henn": mainz.henn,
    "muter": mainz.muter,
    "batching-optima": mainz.batching_optima,
    "foodmart": foodmart.foodmart,
    "guo": guo.guo,
    "scattered": mainz.scattered,
    "picking-lines": copies.picking_lines,
    "qaplib": copies.qaplib,
}


def build(name: str, sources: Path, folder: Path) -> None:
    """Make `folder`, which appears whole or not at all."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
        (draft := Path(scratch, name)).mkdir()
        BUILDERS[name](sources, draft)
        draft.rename(folder)


def digest(folder: Path, leaving_out: Collection[str] = ()) -> str:
    """A hash of the names and contents of a folder's files, whatever their line ends and compression."""
    total = hashlib.sha256()
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    for name in sorted(names.difference(leaving_out)):
        content = (folder / name).read_bytes()
        content = gzip.decompress(content) if name.endswith(".gz") else content
        total.update(name.encode() + hashlib.sha256(content.replace(b"\r\n", b"\n")).digest())
    return total.hexdigest()[:16]


def is_as_measured(name: str, folder: Path) -> bool:
    """Whether the folder holds the set that the published figures were measured on."""
    return digest(folder, SETS[name].get("unread", ())) == SETS[name]["digest"]
