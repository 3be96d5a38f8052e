"""A user's own true cost, in place of the batching solver's."""

import math
from typing import TYPE_CHECKING, Protocol, SupportsFloat

from slaptorch.runtime import InputError, Ints

if TYPE_CHECKING:
    from torch import Tensor


class Evaluator(Protocol):
    """Anything that gives the true cost of one candidate, such as a simulator of the warehouse."""

    def __call__(self, candidate: "Tensor", /) -> SupportsFloat:
        """The cost of `candidate` [M], in any unit. Lower is better.

        The candidate is an int64 tensor on the CPU, which the evaluator may keep or change. For each of
        `instance.skus_to_slot`, it holds an index into `instance.locations`.
        """


def require_evaluator(evaluator: object) -> None:
    """Refuse an evaluator that cannot be called, before any work is done."""
    if not callable(evaluator):
        raise InputError(
            f"evaluator must be a function from a candidate to its cost, not {type(evaluator).__name__}"
        )


def cost_by(evaluator: Evaluator, candidate: Ints) -> float:
    """The evaluator's cost of `candidate` [M]. What the evaluator raises passes through untouched.

    Raises:
        InputError: if its answer is not one finite number.
    """
    import torch  # The default search imports this module, and does without torch.

    answer: object = evaluator(torch.tensor(candidate, dtype=torch.int64, device="cpu"))
    if math.prod(shape := list(getattr(answer, "shape", ()))) != 1:
        raise InputError(f"the evaluator must return one number, not an array of shape {shape}")
    number = answer.item() if hasattr(answer, "item") else answer
    if isinstance(number, bool) or not isinstance(number, SupportsFloat):
        raise InputError(f"the evaluator must return a number, not {type(number).__name__}")
    if not math.isfinite(cost := float(number)):
        raise InputError(
            f"the evaluator returned {cost} for the candidate {_shown(candidate)}; a cost must be finite"
        )
    return cost


def _shown(candidate: Ints, most: int = 8) -> str:
    rest = ", ..." if len(candidate) > most else ""
    return f"[{', '.join(map(str, candidate[:most]))}{rest}]"
