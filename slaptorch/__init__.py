"""Decide where products go in a warehouse, so that pickers walk less.

The names below are the public API, together with those of `slaptorch.ranking` and `slaptorch.report`.
They load on first use, so importing slaptorch does not load torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = {
    "batching.sbi": ("evaluate",),
    "budget": ("Progress",),
    "errors": ("InputError", "InputWarning"),
    "io.benchmark_writer": ("write_assignment", "write_benchmark"),
    "io.plans": ("read_assignment", "read_plan"),
    "io.sources": ("from_tables", "read"),
    "model.instance": ("Instance",),
    "model.plan": ("Batch", "Plan"),
    "model.synthetic": ("generate_instance",),
    "model.validation": ("check",),
    "ranking.learned": ("LearnedScorer",),
    "scoring.candidates": ("generate_candidates",),
    "scoring.qap": ("QAPScorer", "qap_cost"),
    "search.bench": ("bench",),
    "search.reslot": ("reslot",),
    "search.reslotting": ("Reslotting",),
    "search.result": ("Result", "Screening"),
    "search.runs": ("solve_many",),
    "search.solve": ("solve",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    pass


def __getattr__(name: str) -> Any:
    if name in ("ranking", "report"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "ranking", "report"]
