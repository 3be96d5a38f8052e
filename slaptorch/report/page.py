"""The HTML report: one file, with its data, script, style and charts inside it.

Users' ids reach the page only as JSON data, and the script puts them in as text, never as markup.
"""

import base64
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.model.validation import check
from slaptorch.ranking.corpus import variations
from slaptorch.ranking.costs import Labeller
from slaptorch.report import charts, scene
from slaptorch.report.headline import headline
from slaptorch.reslotting.result import Reslotting
from slaptorch.runtime.arrays import Floats
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike, require_writable, write_file
from slaptorch.runtime.threads import ThreadPool
from slaptorch.scoring.candidates import generate_candidates
from slaptorch.scoring.qap import QAPScorer
from slaptorch.search.result import Evaluation, Result

_SAMPLE = 20  # candidates for the surrogate chart, where the search evaluated fewer
_MOST_SAMPLED_ORDERS = 2000


def write_report(
    path: PathLike, instance: Instance, result: Result | Reslotting, *, before: Plan | None = None
) -> None:
    """Write the report on a result of `solve` or `reslot`. For `solve`, `before` is a random slotting to
    compare with; without one, the comparison is with the record, if there is one."""
    require_writable(path)
    check(instance, result.plan)
    before = result.before if isinstance(result, Reslotting) else before
    data = {
        "name": instance.name,
        **headline(instance, result, before),
        **_floor(instance, result.plan, None if isinstance(result, Reslotting) else before),
        "batches": _batches(instance, result.plan),
        "chains": _chains(result) if isinstance(result, Reslotting) else None,
        "charts": [
            {
                "title": title,
                "note": note,
                "image": base64.b64encode(charts.render(draw, "svg", (5.2, 3.2))).decode(),
            }
            for title, note, draw in _charts(instance, result)
        ],
    }
    assets = Path(__file__).with_name("assets")
    page = (assets / "report.html").read_text("utf-8")
    for name in ("report.css", "floor.js", "report.js"):
        page = page.replace(f"/* {name} */", (assets / name).read_text("utf-8"))
    # With no "<" in it, nothing in the data can end its element.
    write_file(
        path, page.replace("/* data */", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
    )


def _floor(instance: Instance, plan: Plan, before: Plan | None) -> dict[str, Any]:
    warehouse = instance.warehouse
    return {
        "points": _rounded(instance, warehouse.points),
        "racks": [_rounded(instance, outline) for outline in scene.outlines(instance)],
        "radius": scene.dot_radius(instance) / _scale(instance),
        "depots": warehouse.point[[warehouse.start, warehouse.end]].tolist(),
        "locations": warehouse.locations,
        "point": warehouse.point.tolist(),
        "products": instance.products.ids,
        "picks": instance.picks.tolist(),
        "home": instance.products.location.tolist(),
        "before": scene.locations_in(instance, before).tolist(),
        "after": scene.locations_in(instance, plan).tolist(),
        "colours": {
            "picks": scene.PICK_COLOURS,
            "empty": scene.EMPTY,
            "rack": scene.RACK,
            "new": scene.NEW,
            "moved": scene.MOVED,
        },
    }


def _scale(instance: Instance) -> float:
    return (float(np.ptp(instance.warehouse.points, axis=0).max()) or 1.0) / 1000


def _rounded(instance: Instance, points: Floats) -> list[list[float]]:
    """Page coordinates: the floor spans about 1,000, and y points down."""
    return np.round((points - instance.warehouse.points.min(axis=0)) * (1, -1) / _scale(instance), 1).tolist()


def _batches(instance: Instance, plan: Plan) -> list[dict[str, Any]]:
    orders, index = instance.orders, instance.warehouse.index
    return [
        {
            "distance": batch.distance,
            "wave": orders.wave_names[orders.wave[orders.index[batch.orders[0]]]],
            "orders": [(order, orders.products_of(orders.index[order]).tolist()) for order in batch.orders],
            "route": [index[at] for at in batch.route],
            "path": _rounded(instance, scene.walked(instance, batch)),
        }
        for batch in plan.batches
    ]


def _chains(result: Reslotting) -> list[dict[str, Any]]:
    return [
        {"saving": chain.saving, "effort": chain.effort, "moves": list(map(asdict, chain.moves))}
        for chain in result.chains
    ]


def _charts(
    instance: Instance, result: Result | Reslotting
) -> list[tuple[str, str, Callable[[Axes], object]]]:
    shown: list[tuple[str, str, Callable[[Axes], object]]] = []
    if isinstance(result, Reslotting) and result.relocations:
        note = "Estimated on the orders that the moves were chosen for. Stop where the curve flattens."
        shown.append(("Saving against moves", note, lambda ax: charts.plot_savings(result, ax=ax)))
    note = "The best plan found as the search ran. If it still falls at the end, more time would help."
    shown.append(("Cost against time", note, lambda ax: charts.plot_history(result, ax=ax)))
    if evaluations := _evaluations(instance, result):
        note = "Each dot is a trial slotting, briefly batched. A rising trend means a good quick score."
        shown.append(
            ("Surrogate score against true cost", note, lambda ax: charts.plot_surrogate(evaluations, ax=ax))
        )
    return shown


def _evaluations(instance: Instance, result: Result | Reslotting) -> list[Evaluation]:
    """The loop's own; else those of a few candidates, for the new products or for some that may move."""
    if isinstance(result, Result) and result.method == "qap-sbi" and len(result.evaluations) >= _SAMPLE:
        return list(result.evaluations[:: 1 + len(result.evaluations) // 1000])
    if (
        isinstance(result, Reslotting)
        or not instance.skus_to_slot
        or len(instance.orders.ids) > _MOST_SAMPLED_ORDERS
    ):
        try:
            instance = next(variations(instance, 1))
        except InputError:  # Nothing may move, so there are no candidates.
            return []
    elif not instance.picks[instance.to_slot].any():
        return []
    candidates = generate_candidates(instance, _SAMPLE)
    with ThreadPool() as threads:
        costs = Labeller(instance, 0, threads, effort=0.3)(candidates)
    return list(map(Evaluation, QAPScorer(instance)(candidates).tolist(), costs.tolist()))
