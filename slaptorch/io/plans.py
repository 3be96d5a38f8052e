"""Reading plans and assignments."""

from typing import Any

from slaptorch.io.text import read_json, whole
from slaptorch.model import PLAN_FORMAT, PLAN_VERSIONS, Batch, Plan
from slaptorch.runtime import InputError, PathLike, blame


def read_plan(path: PathLike) -> Plan:
    """Read a plan that `Plan.save` wrote, in any released version of the format.

    Args:
        path: The JSON file.

    Returns:
        The plan as it is stored. `check` tells whether it suits an instance.

    Raises:
        InputError: If the file cannot be read, is no plan, or is of a later version.
    """
    document = read_json(path)
    with blame(path):
        return _plan(document)


def read_assignment(path: PathLike) -> dict[str, Any]:
    """Read where each product is.

    Args:
        path: A plan, or a benchmark's `_sol.json` file.

    Returns:
        A location id for each product id. A product in several locations has a tuple of them.

    Raises:
        InputError: If the file cannot be read, or holds no assignment.
    """
    document = read_json(path)
    with blame(path):
        return (
            dict(_plan(document).assignment)
            if document.get("format") == PLAN_FORMAT
            else _assignment(document)
        )


def _plan(document: dict[str, Any]) -> Plan:
    if document.get("format") != PLAN_FORMAT:
        raise InputError(f'is not a plan: it lacks "format": "{PLAN_FORMAT}"')
    if isinstance(document.get("version"), str):
        raise InputError('"version" must be a number, without quotes')
    if document.get("version") not in PLAN_VERSIONS:
        raise InputError(
            f"has plan version {document.get('version')!r}, but this slaptorch reads up to "
            f"{PLAN_VERSIONS[-1]}"
        )
    if not isinstance(document.get("batches"), list):
        raise InputError('"batches" must be a list')
    batches = tuple(_batch(f"batch {number}", batch) for number, batch in enumerate(document["batches"], 1))
    cost = _length('"cost"', document.get("cost"))
    assignment = _assignment(document.get("assignment"))
    minutes = document.get("minutes")
    routing = document.get("routing")
    if not isinstance(extras := document.get("extras", {}), dict):
        raise InputError('"extras" must map names to costs')
    return Plan(
        cost,
        assignment,
        batches,
        None if minutes is None else _length('"minutes"', minutes),
        None if routing is None else _id('"routing"', routing),
        {name: _length(f'"extras", {name!r}', cost) for name, cost in extras.items()},
    )


def _batch(place: str, batch: Any) -> Batch:
    if not isinstance(batch, dict) or not all(
        isinstance(batch.get(key), list) for key in ("orders", "route")
    ):
        raise InputError(f'{place} must have the lists "orders" and "route"')
    orders, route = (
        tuple(_id(f'{place}, "{key}"', name) for name in batch[key]) for key in ("orders", "route")
    )
    if not isinstance(picks := batch.get("picks", {}), dict):
        raise InputError(f'{place}, "picks" must map products to locations')
    chosen = tuple((product, _id(f'{place}, "picks"', at)) for product, at in picks.items())
    return Batch(orders, route, _length(f'{place}, "distance"', batch.get("distance")), chosen)


def _assignment(pairs: Any) -> dict[str, Any]:
    if not isinstance(pairs, dict):
        raise InputError('"assignment" must map products to locations')
    return {product: _places(f"the location of product {product!r}", at) for product, at in pairs.items()}


def _places(place: str, at: Any) -> str | tuple[str, ...]:
    is_several = isinstance(at, list) and len(at) > 1
    return tuple(_id(place, each) for each in at) if is_several else _id(place, at)


def _id(place: str, name: Any) -> str:
    if type(name := whole(name)) not in (str, int):
        raise InputError(f"{place}: {name!r:.60} is not an id")
    return str(name)


def _length(place: str, value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise InputError(f"{place} must be a finite number, not {value!r:.60}")
    return float(value)
