"""Whether moves clearly pay, and whether there was time to tell."""

from collections.abc import Sequence

from slaptorch.reslotting import wording
from slaptorch.reslotting.moves import Chain
from slaptorch.reslotting.result import Comparison, Validation
from slaptorch.search import FEWEST_MEASURED_DAYS

_DO_NOT_PAY = "the moves do not clearly pay"


def advises_against(doubt: str | None) -> bool:
    """Whether the `doubt` is about the moves, rather than about their measurement."""
    return bool(doubt and doubt.startswith(_DO_NOT_PAY))


def doubt_about(
    chains: Sequence[Chain],
    due: float,
    fitted: Comparison,
    judged: Comparison | Validation,
    *,
    is_forecast: bool,
) -> str | None:
    """Why the moves should not simply be made, by the measurement `judged` that their figure comes from.

    A figure that `is_forecast` clearly pays if even the low end of its interval covers the effort that is
    `due` over as many orders as the moves were chosen on. Any other only has to be no loss. A hurried
    measurement is no reason to advise against the moves.
    """
    if not any(chain.relocations for chain in chains):
        return None
    days, measured = len(judged.days), judged.measured_days or 0
    if measured < min(days, FEWEST_MEASURED_DAYS):
        return _no_time(judged)
    if not is_forecast and judged.share >= 0:
        return None
    what = wording.subject(fitted.after)
    least = judged.share
    spread = ""
    if is_forecast and judged.interval:
        least = judged.interval[0]
        spread = f" (95% interval: {wording.between(*judged.interval, what)})"
    elif isinstance(judged, Comparison) and judged.costs[0]:
        least -= 2 * judged.noise / judged.costs[0]
    effort = due * sum(chain.effort for chain in chains)
    whole = fitted.costs[0]
    if least * whole > effort:
        return None
    if measured < days and judged.share * whole > effort:
        return _no_time(judged)
    whose = "on the held-out orders they give"
    if isinstance(judged, Validation):
        whose = "on the latest days, moves chosen without them give"
    elif judged is fitted:
        whose = "on the orders that they were chosen for they give"
    needed = ""
    if effort and whole:
        needed = (
            f", but must be sure to save {wording.percent(effort / whole)} to pay back their effort in time"
        )
    return (
        f"{_DO_NOT_PAY}: {whose} {wording.change(judged.share, what)}{spread}{needed}. "
        "Make none, or try fewer moves or a longer history."
    )


def _no_time(measured: Comparison | Validation) -> str:
    return (
        f"there was no time to measure the saving well: {measured.measured_days} of {len(measured.days)} "
        f"days were batched in full, so it is a rough figure. Allow more time."
    )
