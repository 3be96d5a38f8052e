"""Decide where products go in a warehouse, so that pickers walk less.

The names below are the public API, together with those of `slaptorch.ranking` and `slaptorch.report`.
They load on first use, so importing slaptorch does not load torch.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

__version__ = "0.1.0"

__all__ = [
    "Arrays",
    "AskTell",
    "Batch",
    "Cells",
    "InputError",
    "InputWarning",
    "Instance",
    "LearnedScorer",
    "Learning",
    "NetworkScorer",
    "Plan",
    "Progress",
    "QAPScorer",
    "Replay",
    "Reslotting",
    "Result",
    "RouteScorer",
    "Screening",
    "bench",
    "check",
    "compare_searches",
    "evaluate",
    "from_arrays",
    "from_tables",
    "generate_candidates",
    "generate_instance",
    "generate_moves",
    "qap_cost",
    "ranking",
    "read",
    "read_assignment",
    "read_plan",
    "reference_only",
    "replay",
    "report",
    "reslot",
    "round_soft",
    "sinkhorn",
    "solve",
    "solve_many",
    "to_arrays",
    "write_assignment",
    "write_benchmark",
]

if TYPE_CHECKING:
    from slaptorch import ranking, report
    from slaptorch.engine import evaluate
    from slaptorch.io import (
        Arrays,
        from_arrays,
        from_tables,
        read,
        read_assignment,
        read_plan,
        to_arrays,
        write_assignment,
        write_benchmark,
    )
    from slaptorch.model import Batch, Instance, Plan, check, generate_instance
    from slaptorch.reslotting import Replay, Reslotting, replay, reslot
    from slaptorch.runtime import InputError, InputWarning, Progress
    from slaptorch.scoring import (
        Cells,
        LearnedScorer,
        NetworkScorer,
        QAPScorer,
        RouteScorer,
        generate_candidates,
        generate_moves,
        qap_cost,
        reference_only,
        round_soft,
        sinkhorn,
    )
    from slaptorch.search import AskTell, Learning, Result, Screening, solve, solve_many
    from slaptorch.studies import bench, compare_searches
else:
    __getattr__ = front_door(__name__, __file__)


def __dir__() -> list[str]:
    return __all__
