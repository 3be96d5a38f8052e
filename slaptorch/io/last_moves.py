"""The log of every move list that was made, which `apply` keeps in the site's folder.

`reslot` reads the last moves from it, so as not to undo them. It is JSON, and docs/formats.md describes it.
Version 1 held only the last moves, and opens as a log of one list with no date.
"""

import datetime
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slaptorch.io.text import read_json
from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, InputError, Ints, write_file

FILE_NAME = "last-moves.json"
FORMAT = "slaptorch-last-moves"
VERSION = 2
RECENT = datetime.timedelta(weeks=4)
"""Once the orders reach this far beyond a list, its moves no longer count as just made."""

_REMEDY = "correct it, or rename it to begin a new log"


class LoggedMove(NamedTuple):
    """All the locations of a product before and after a list, sorted. A new product had none before."""

    before: list[str]
    after: list[str]


@dataclass
class LoggedList:
    """The moves that one run of `apply` recorded."""

    date: str | None  # of that run; None in a log of version 1
    last_order: str  # where the history ended at that time
    last_wave: str
    in_table: bool  # False while only a copy of the product table is known to have the moves
    about: dict[str, Any]  # the list's file, its size and its promise
    moves: dict[str, LoggedMove]  # by product


def record_last_moves(
    folder: Path,
    instance: Instance,
    after: Ints,
    about: Mapping[str, object] | None = None,
    *,
    in_table: bool = True,
) -> Path | None:
    """Add the moves from the instance's locations to `after` [N] to the log in `folder`.

    Args:
        folder: Where the log is, or is to be.
        instance: The site before the moves.
        after: Every product's location after them.
        about: What to note of the list, as JSON values.
        in_table: Whether the site's own product table has the moves, and not only a copy of it.

    Returns:
        The log's file, or None if no product moves.
    """
    products = instance.products
    moved = dict.fromkeys(products.ids[at] for at in np.flatnonzero(products.location != after))
    if not moved:
        return None
    moves = {
        sku: LoggedMove(_bins(instance, sku, products.location), _bins(instance, sku, after)) for sku in moved
    }
    # A list that never reached the table makes way when the same moves are applied again.
    log = [
        each
        for each in read_move_log(folder, instance)
        if each.in_table or not any(moves.get(sku) == move for sku, move in each.moves.items())
    ]
    today = datetime.date.today().isoformat()
    log.append(LoggedList(today, *_end_of(instance), in_table, dict(about or {}), moves))
    path = folder / FILE_NAME
    write_file(path, json.dumps(_document(log), indent=1) + "\n")
    return path


def read_move_log(site: Path, instance: Instance) -> list[LoggedList]:
    """The lists in the log that is in the folder `site`, or beside that file, from the first to the last.

    A list that was written to a copy counts as in the table once the instance shows all of its moves.
    """
    path = (site if site.is_dir() else site.parent) / FILE_NAME
    log = _read(path) if path.exists() else []
    for each in log:
        each.in_table = each.in_table or all(_shows(instance, sku, move) for sku, move in each.moves.items())
    return log


def read_last_moves(site: Path, instance: Instance) -> dict[str, list[str]]:
    """Where each product that was just moved lay before, by the log of the site.

    The last moves are those of the last list, and of any others since the last order before it came in, so
    a list may be applied in parts. A move counts only while its product still lies where it was put.
    """
    last_moves: dict[str, list[str]] = {}
    last = None
    for each in read_move_log(site, instance):
        relocated = {sku: move for sku, move in each.moves.items() if move.before}
        shown = {sku: move.before for sku, move in relocated.items() if _shows(instance, sku, move)}
        if not (shown or (each.in_table and relocated)):
            continue
        if last and (last.last_order, last.last_wave) != (each.last_order, each.last_wave):
            last_moves.clear()
        last_moves |= shown
        last = each
    return {} if last is None or _is_old(last, instance) else last_moves


def _is_old(logged: LoggedList, instance: Instance) -> bool:
    with suppress(ValueError):  # If the waves are no dates, a list counts until the next one.
        then = datetime.date.fromisoformat(logged.last_wave[:10])
        now = datetime.date.fromisoformat(_end_of(instance)[1][:10])
        return now - then > RECENT
    return False


def _shows(instance: Instance, sku: str, move: LoggedMove) -> bool:
    """Whether the product lies where the move put it."""
    products = instance.products
    return sku in products.index and sorted(move.after) == _bins(instance, sku, products.location)


def _bins(instance: Instance, sku: str, assignment: Ints) -> list[str]:
    rows = instance.products.scattered.get(sku, [instance.products.index[sku]])
    return sorted(instance.locations[at] for at in assignment[rows] if at != NOWHERE)


def _end_of(instance: Instance) -> tuple[str, str]:
    """The id of the latest order, and the name of its wave."""
    orders = instance.orders
    if not orders.ids:
        return "", ""
    last = np.flatnonzero(orders.wave == orders.wave.max())[-1]
    return orders.ids[last], orders.wave_names[orders.wave[last]]


def _document(log: list[LoggedList]) -> dict[str, Any]:
    """The log as JSON. Each product's moves stand together, and name their list by its position."""
    lists = []
    moves: dict[str, list[dict[str, object]]] = {}
    for position, each in enumerate(log):
        lists.append({name: value for name, value in vars(each).items() if name != "moves"})
        for sku, move in each.moves.items():
            moves.setdefault(sku, []).append({"list": position, "from": move.before, "to": move.after})
    return {"format": FORMAT, "version": VERSION, "lists": lists, "moves": moves}


def _read(path: Path) -> list[LoggedList]:
    document = read_json(path)
    if document.get("format") != FORMAT:
        raise InputError(f'{path}: is not a record of moves: it lacks "format": "{FORMAT}"; rename it')
    version = document.get("version")
    if version not in (1, VERSION):
        raise InputError(
            f"{path}: has version {version!r}, but this slaptorch reads 1 to {VERSION}; upgrade it"
        )
    lists = [document] if version == 1 else document.get("lists")
    if not isinstance(lists, list) or not all(isinstance(each, dict) for each in lists):
        raise InputError(f'{path}: "lists" must be a list of objects; {_REMEDY}')
    log = [
        LoggedList(
            date=each.get("date"),
            last_order=str(each.get("last_order", "")),
            last_wave=str(each.get("last_wave", "")),
            in_table=bool(each.get("in_table", True)),
            about=each.get("about", {}),
            moves={},
        )
        for each in lists
    ]
    damaged = InputError(f'{path}: "moves" must give each product the lists "from" and "to"; {_REMEDY}')
    if not isinstance(document.get("moves"), dict):
        raise damaged
    for sku, stored in document["moves"].items():
        moves = [stored] if version == 1 else stored
        if not isinstance(moves, list) or not all(map(_is_move, moves)):
            raise damaged
        for move in moves:
            position = 0 if version == 1 else move.get("list")
            if not isinstance(position, int) or position not in range(len(log)):
                raise InputError(f'{path}: a move of product {sku!r} names none of the "lists"; {_REMEDY}')
            log[position].moves[sku] = LoggedMove(move["from"], move["to"])
    return log


def _is_move(move: Any) -> bool:
    return isinstance(move, dict) and all(
        isinstance(move.get(end), list) and all(isinstance(at, str) for at in move[end])
        for end in ("from", "to")
    )
