"""Recording a ticked move list in a site's files, in an order that loses nothing.

1. The site is locked before it is read, so that runs take turns.
2. The new table is made in memory and proved (see `stock`). If that fails, only a separate file is written.
3. The file that will be replaced is copied to the folder of backups.
4. The log of moves and the table for the WMS are written. Then the product table is replaced atomically.
"""

import datetime
import os
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple, NoReturn

from slaptorch.io.last_moves import FILE_NAME, record_last_moves
from slaptorch.io.moves.lists import MoveSheet, read_move_list
from slaptorch.io.moves.product_table import table_file
from slaptorch.io.moves.stock import StockedSite
from slaptorch.io.moves.tally import Tally, tally_of
from slaptorch.io.moves.wms import WmsTable
from slaptorch.io.sheets.editing.edits import UnsafeEditError
from slaptorch.io.sheets.files import File
from slaptorch.io.sources import input_files
from slaptorch.io.tables.parsing.discovery import UPDATED
from slaptorch.runtime import InputError, locked, make_folder, read_bytes, require_writable, write_file

BACKUP_FOLDER = "slaptorch-backups"


@dataclass(frozen=True)
class ApplyOptions:
    """The options of `slaptorch apply`, which its help describes."""

    out: Path | None = None
    overwrite: bool = False
    all_done: bool = False
    every_row: bool = False
    wms: Path | None = None
    wms_headings: str | None = None
    settings: Path | None = None


class Applied(NamedTuple):
    """What became of a list."""

    moves: MoveSheet
    tally: Tally
    warnings: list[str]
    written: list[Path]
    backup: Path | None = None  # of the file that the table replaced
    how_to_use: str = ""  # the table, if it was written to a file that the site does not read


def apply_move_list(path: Path, moves_file: Path, options: ApplyOptions) -> Applied:
    """Record the ticked moves of `moves_file` in the product table of the site at `path`, or in a copy of it.

    Raises:
        InputError: If a move does not fit the stock, or the table cannot be changed safely. The site's files
            are then as they were.
    """
    with ExitStack() as locks:
        folder = path if path.is_dir() else path.parent
        if path.exists():
            locks.enter_context(locked(folder))
        site = StockedSite(path, options.settings)
        moves = _ticked_list(moves_file, site, options)
        tally = tally_of(site.instance, moves)
        wms_table = WmsTable.headed(options.wms_headings, site.instance)
        warnings = [*tally.warnings, *site.instance.storage.faults(tally.after)]
        if not tally.made:
            return Applied(moves, tally, warnings, [])

        out = _destination(site, options)
        is_own = _is_same(out, site.table_path)
        log_folder = site.folder if is_own else out.parent
        inputs = [
            each for each in input_files(path, options.settings) if not (is_own and _is_same(out, each))
        ]
        require_writable(
            out, options.wms, log_folder / FILE_NAME, inputs=[moves_file, options.settings, *inputs]
        )
        if not _is_same(out.resolve().parent, folder):  # Other sites may share a table in another folder.
            locks.enter_context(locked(out.resolve().parent))
        try:
            update = site.update(tally.after, out, every_row=options.every_row)
        except UnsafeEditError as error:
            _refuse(site, tally, out, options, error)

        backup = _back_up(out) if out.is_file() else None
        # These come first, since once the table has the moves, a second run would not find them new.
        about = _about(moves_file, moves, tally)
        if moves.promise.savings is not None and "saving" not in about:
            warnings.append(f"{moves.name}: a chain has no number as its saving, so the log has no promise")
        log = record_last_moves(log_folder, site.instance, tally.after, about, in_table=False)
        if options.wms:
            wms_table.save(options.wms, tally.made)
        if is_own and site.origin:
            site.origin.unchanged_content()  # A spreadsheet program heeds no lock.
        write_file(out, update.content, like=_private_as(site))
        if is_own:
            record_last_moves(log_folder, site.instance, tally.after, about)
    written = [each for each in (out, options.wms, log) if each]
    how_to_use = "" if is_own else _how_to_use(site, out)
    return Applied(moves, tally, [*warnings, *update.warnings], written, backup, how_to_use)


def _ticked_list(moves_file: Path, site: StockedSite, options: ApplyOptions) -> MoveSheet:
    moves = read_move_list(moves_file, all_done=options.all_done, encoding=site.settings.encoding)
    if moves.rows and not any(row.is_ticked for row in moves.rows):
        raise InputError(
            f"{moves.name}: no move is ticked in {moves.tick_column}; put an x there for each that is done, "
            "or add --all"
        )
    return moves


def _destination(site: StockedSite, options: ApplyOptions) -> Path:
    """The file for the new table. No file is replaced unless the options say so."""
    out = options.out or (site.table_path if options.overwrite else site.copy_path)
    if out is None:
        raise InputError(
            f"{site.folder}: its product table cannot be changed in place: it is packed, in a form that is "
            f"only read, without locations, or not in use; leave out --overwrite to get {site.copy_path}"
        )
    if out.is_file() and not options.overwrite:
        raise InputError(
            f"{out}: is there already; name a new file with --out, or add --out {out} --overwrite"
        )
    if options.wms and options.wms.is_file() and not options.overwrite:  # Its moves may not be imported yet.
        raise InputError(f"{options.wms}: is there already; name a new file, or add --overwrite")
    return out


def _is_same(one: Path, other: Path | None) -> bool:
    if other is None:
        return False
    one = one.resolve()
    other = other.resolve()
    if one.exists() and other.exists():  # Some file systems ignore case. A hard link is another file here.
        return one.samefile(other) and str(one).casefold() == str(other).casefold()
    return one == other


def _private_as(site: StockedSite) -> Path | None:
    """The file whose permissions a new copy of the product table takes."""
    return site.origin.path if site.origin else None


def _refuse(site: StockedSite, tally: Tally, out: Path, options: ApplyOptions, cause: Exception) -> NoReturn:
    """Write a separate file, and say why `out` is not written.

    That file is the table's cells with the new locations, if those can be proved. Otherwise it is the moves.
    """
    stem = File.at(site.copy_path).stem.removesuffix(UPDATED)
    try:
        plain = out.with_name(f"{stem}.csv")
        content = site.update(tally.after, plain, every_row=options.every_row, as_copy=True).content
        holds = "the table's values with the new locations"
    except UnsafeEditError:
        rows = [["sku", "from", "to"], *([row.sku, row.source or "", row.target] for row in tally.made)]
        stem = "moves-to-be"
        content = table_file(Path("moves.csv"), rows, ".")
        holds = "the ticked moves, to enter by hand"
    separate = _free_name(out.parent, stem, f"{UPDATED}.csv", content)  # No such name is taken for orders.
    if _is_same(separate, out):
        separate = _free_name(out.parent, f"{stem}-values", f"{UPDATED}.csv", content)
    write_file(separate, content, like=_private_as(site))
    table = (site.origin.path or site.origin.filename) if site.origin else out
    raise InputError(
        f"{table}: cannot take the moves safely: {cause}\nThe site is as it was. {separate} has {holds}."
    ) from None


def _back_up(path: Path) -> Path:
    """Copy a file to the folder of backups beside it, under its name and the time, and return the copy."""
    folder = path.parent / BACKUP_FOLDER
    if not folder.is_dir():
        make_folder(folder)
        with suppress(OSError):  # Whoever may change the table must be able to back it up.
            parent = path.parent.stat()
            folder.chmod(parent.st_mode)
            if sys.platform != "win32":
                os.chown(folder, -1, parent.st_gid)
                os.chown(folder, parent.st_uid, -1)
    stem = File.at(path).stem
    content = read_bytes(path)
    stamped = f"{stem}-{datetime.datetime.now():%Y-%m-%d-%H%M%S}"
    backup = _free_name(folder, stamped, path.name.removeprefix(stem), content)
    write_file(backup, content, like=path)
    return backup


def _free_name(folder: Path, stem: str, ending: str, content: bytes) -> Path:
    """The first of stem, stem-2, stem-3 and so on under which writing `content` would destroy nothing."""
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    paths = (folder / f"{name}{ending}" for name in names)
    return next(
        path for path in paths if not path.exists() or (path.is_file() and read_bytes(path) == content)
    )


def _about(moves_file: Path, moves: MoveSheet, tally: Tally) -> dict[str, object]:
    """What the log says of a list. The saving is that of the chains which this run completes."""
    about: dict[str, object] = {"file": moves_file.name, "rows": len(moves.rows), "applied": len(tally.made)}
    promise = moves.promise
    if promise.verdict:
        about["verdict"] = promise.verdict
    completed = {row.chain for row in tally.made} - {row.chain for row in tally.open}
    if promise.savings is not None and completed <= promise.savings.keys():
        about["saving"] = round(sum(promise.savings[chain] for chain in completed), 2)
        about["unit"] = promise.unit
    return about


def _how_to_use(site: StockedSite, out: Path) -> str:
    if site.table_path:
        return f"run this again with --overwrite to put the moves in {site.table_path}."
    return f'keep it in {site.folder} and set products = "{out.name}" under [files].'
