"""The HTML report: one file, with its data, script, style and charts inside it.

Users' ids reach the page only as JSON data, and the script puts them in as text, never as markup. The page on
a replay has no script, and all its text is escaped.
"""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from slaptorch.model import Instance, Plan, require_instance
from slaptorch.report import charts, scene, verdicts
from slaptorch.report.crowding import crowding_of
from slaptorch.report.page_data import floor_data, move_data, route_data, stopping_points
from slaptorch.report.replay_figures import TextTable, limits_table, periods_table, replay_summary
from slaptorch.report.summary import Figure, plan_summary, reslot_summary
from slaptorch.reslotting import Replay, Reslotting, wording
from slaptorch.runtime import InputError, PathLike, ThreadPool, require_writable, write_file
from slaptorch.search import Evaluation, Result

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = "elements.js", "floor_map.js", "picks.js", "search.js", "moves.js", "routes.js", "report.js"
# The dots of the surrogate chart.
_FEWEST_DOTS = 20
_MOST_DOTS = 1000
# Beyond these, batching fresh candidates for that chart would hold up the report.
_MOST_ORDERS = 2000
_MOST_LINES = 10_000


def write_report(
    path: PathLike, instance: Instance, result: Result | Reslotting | Replay, *, before: Plan | None = None
) -> None:
    """Write a report as one HTML file, which works offline.

    Args:
        path: The file to write.
        instance: The one that the result is for.
        result: That of `solve`, `reslot` or `replay`.
        before: For `solve`, a plan with the new products in random locations, to compare with.

    Raises:
        InputError: If the file cannot be written, or the result is for another instance.
    """
    require_instance(instance)
    require_writable(path)
    if isinstance(result, Replay):
        page = _replay_page(instance, result)
    elif isinstance(result, Reslotting):
        page = _scripted_page(_reslot_data(instance, result))
    else:
        page = _scripted_page(_solve_data(instance, result, before))
    write_file(path, page)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _styled(page: str) -> str:
    return _asset(page).replace("/* style */", _asset("report.css"))


# The page on `reslot` or `solve`


def _scripted_page(data: dict[str, Any]) -> str:
    page = _styled("report.html").replace("/* scripts */", "\n".join(map(_asset, _SCRIPTS)))
    # With no "<" in it, nothing in the data can end its element.
    return page.replace("/* data */", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))


def _reslot_data(instance: Instance, result: Reslotting) -> dict[str, Any]:
    has_moves = bool(result.relocations)
    before = result.before if has_moves else None
    # The routes come first, since they refuse the plan of another instance.
    data = route_data(instance, result.plan, before)
    data |= floor_data(instance, result.plan, before)
    data |= reslot_summary(instance, result)._asdict()
    data |= {
        "name": instance.name,
        # The map compares with today, whereas `result.before` has the new products in place already.
        "before": instance.products.location.tolist(),
        "crowding": _crowding(instance, result.plan, result.before),
        "moves": move_data(instance, result) if result.chains else None,
        "advice": verdicts.caution_on_moves(result),
        "costUnit": wording.cost_unit(result.plan, instance.warehouse.unit_name),
        "timed": result.plan.minutes is not None,
        "sides": {"before": "Before the moves", "after": "After the moves" if has_moves else "With no moves"},
        "searchCharts": [_history_chart(result)],
    }
    if has_moves:
        image = charts.inline_image(lambda ax: charts.plot_savings(result, ax=ax))
        data["curve"] = {"image": image, "stops": stopping_points(result)}
    return data


def _solve_data(instance: Instance, result: Result, before: Plan | None) -> dict[str, Any]:
    data = route_data(instance, result.plan, before if instance.skus_to_slot else None)
    data |= floor_data(instance, result.plan, before)
    data |= plan_summary(instance, result.plan, at_random=before)._asdict()
    data |= {
        "name": instance.name,
        "crowding": _crowding(instance, result.plan, None),
        "sides": {"before": "With the new products at random", "after": "As planned"},
        "searchCharts": [_history_chart(result)],
    }
    if before:
        data["beforeNote"] = "Before, the new products are in random locations."
    if result.interrupted:
        data["warnings"].append("the search was interrupted, so this is the best plan so far.")
    if evaluations := _evaluations(instance, result):
        note = "Each dot is a trial slotting with its true cost. A rising trend means a good quick score."
        image = charts.inline_image(lambda ax: charts.plot_surrogate(evaluations, ax=ax))
        data["searchCharts"].append(("Surrogate score against true cost", note, image))
    return data


def _crowding(instance: Instance, plan: Plan, before: Plan | None) -> dict[str, Any] | None:
    found = crowding_of(instance, plan, before)
    if not found.is_telling:
        return None
    image = charts.inline_image(lambda ax: charts.plot_crowding(found, ax=ax))
    return {"noun": found.aisles.noun, "image": image}


def _history_chart(result: Result | Reslotting) -> tuple[str, str, str]:
    """The title, note and image of the chart of a search's progress."""
    note = "The best plan found as the search ran. If it still falls at the end, more time would help."
    return "Cost against time", note, charts.inline_image(lambda ax: charts.plot_history(result, ax=ax))


def _evaluations(instance: Instance, result: Result) -> list[Evaluation]:
    """The dots of the surrogate chart: the evaluations of the QAP-SBI loop, or of a user's evaluator. If the
    loop made few and the input is small, fresh candidates take their place."""
    has_own_cost = charts.has_own_cost(result)
    made = result.evaluations if has_own_cost or result.method == "qap-sbi" else ()
    is_large = len(instance.orders.ids) > _MOST_ORDERS or len(instance.orders.product) > _MOST_LINES
    if has_own_cost or is_large or len(made) >= _FEWEST_DOTS:
        return list(made[:: 1 + len(made) // _MOST_DOTS])
    return _fresh_evaluations(scene.picked_as_in(instance, result.plan))


def _fresh_evaluations(instance: Instance) -> list[Evaluation]:
    """Score and batch candidates for the new products, or for some products that may move."""
    # These load torch, which takes seconds and which no other part of a report needs.
    from slaptorch.ranking import Labeller, variations
    from slaptorch.scoring import QAPScorer, generate_candidates

    if not instance.skus_to_slot:
        try:
            instance = next(variations(instance, 1))
        except InputError:  # Nothing may move, so there are no candidates.
            return []
    elif not instance.picks[instance.to_slot].any():
        return []
    candidates = generate_candidates(instance, _FEWEST_DOTS)
    with ThreadPool() as threads:
        costs = Labeller(instance, 0, threads, effort=0.3)(candidates)
    return list(map(Evaluation, QAPScorer(instance)(candidates).tolist(), costs.tolist()))


# The page on a replay


def _replay_page(instance: Instance, result: Replay) -> str:
    summary = replay_summary(result)
    return Template(_styled("replay.html")).substitute(
        name=escape(instance.name),
        verdict=escape(summary.verdict),
        warnings=_elements("p", (f"Warning: {warning}" for warning in summary.warnings)),
        cards="".join(map(_card, summary.figures)),
        remarks=escape(" ".join(summary.remarks)),
        shares=charts.inline_image(lambda ax: charts.plot_replay(result, ax=ax)),
        totals=charts.inline_image(lambda ax: charts.plot_totals(result, ax=ax)),
        limits=_table_section(limits_table(result)),
        periods=_table_section(periods_table(result)),
    )


def _card(figure: Figure) -> str:
    title = _elements("span", [figure.title])
    value = _elements("strong", [figure.value])
    notes = _elements("p", figure.notes, "note")
    return f'<div class="card">{title}{value}{notes}</div>'


def _table_section(table: TextTable | None) -> str:
    if table is None:
        return ""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{_elements(tag, cells[:1])}{_elements(tag, cells[1:], 'number')}</tr>"

    head = row("th", table.header)
    body = "".join(row("td", cells) for cells in table.rows)
    titles = _elements("h2", [table.title]) + _elements("p", [table.note], "note")
    markup = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    return f'<section>{titles}<div class="scroll" tabindex="0">{markup}</div></section>'


def _elements(tag: str, texts: Iterable[str], css_class: str = "") -> str:
    """One element for each of `texts`, which are escaped."""
    return "".join(f'<{tag} class="{css_class}">{escape(text)}</{tag}>' for text in texts)
