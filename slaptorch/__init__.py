"""Decide where products go in a warehouse, so that pickers walk less.

The names below are the public API, together with those of `slaptorch.ranking` and `slaptorch.report`.
They load on first use, so importing slaptorch does not load torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = {
    "engine.evaluation": ("evaluate",),
    "runtime.budget": ("Progress",),
    "runtime.errors": ("InputError", "InputWarning"),
    "io.arrays": ("Arrays", "from_arrays", "to_arrays"),
    "io.benchmark.writer": ("write_assignment", "write_benchmark"),
    "io.plans": ("read_assignment", "read_plan"),
    "io.sources": ("from_tables", "read"),
    "model.instance": ("Instance",),
    "model.plan": ("Batch", "Plan"),
    "model.synthetic": ("generate_instance",),
    "model.validation": ("check",),
    "scoring.learned.scorer": ("LearnedScorer",),
    "scoring.candidates.moves": ("generate_moves",),
    "scoring.candidates.sampler": ("generate_candidates",),
    "scoring.route.scorer": ("RouteScorer",),
    "scoring.operators": ("reference_only",),
    "scoring.qap.matrices": ("qap_cost",),
    "scoring.qap.scorer": ("QAPScorer",),
    "studies.bench_runs": ("bench",),
    "reslotting.entry": ("reslot",),
    "reslotting.result": ("Reslotting",),
    "search.result": ("Result", "Screening"),
    "search.many": ("solve_many",),
    "search.solving": ("solve",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = [
    "Arrays",
    "Batch",
    "InputError",
    "InputWarning",
    "Instance",
    "LearnedScorer",
    "Plan",
    "Progress",
    "QAPScorer",
    "Reslotting",
    "Result",
    "RouteScorer",
    "Screening",
    "bench",
    "check",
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
    "report",
    "reslot",
    "solve",
    "solve_many",
    "to_arrays",
    "write_assignment",
    "write_benchmark",
]

if TYPE_CHECKING:
    from slaptorch import ranking, report
    from slaptorch.engine.evaluation import evaluate
    from slaptorch.io.arrays import Arrays, from_arrays, to_arrays
    from slaptorch.io.benchmark.writer import write_assignment, write_benchmark
    from slaptorch.io.plans import read_assignment, read_plan
    from slaptorch.io.sources import from_tables, read
    from slaptorch.model.instance import Instance
    from slaptorch.model.plan import Batch, Plan
    from slaptorch.model.synthetic import generate_instance
    from slaptorch.model.validation import check
    from slaptorch.reslotting.entry import reslot
    from slaptorch.reslotting.result import Reslotting
    from slaptorch.runtime.budget import Progress
    from slaptorch.runtime.errors import InputError, InputWarning
    from slaptorch.scoring.candidates.moves import generate_moves
    from slaptorch.scoring.candidates.sampler import generate_candidates
    from slaptorch.scoring.learned.scorer import LearnedScorer
    from slaptorch.scoring.operators import reference_only
    from slaptorch.scoring.qap.matrices import qap_cost
    from slaptorch.scoring.qap.scorer import QAPScorer
    from slaptorch.scoring.route.scorer import RouteScorer
    from slaptorch.search.many import solve_many
    from slaptorch.search.result import Result, Screening
    from slaptorch.search.solving import solve
    from slaptorch.studies.bench_runs import bench


def __getattr__(name: str) -> Any:
    if name in ("ranking", "report"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
