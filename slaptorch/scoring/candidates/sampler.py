"""Feasible candidate assignments, drawn many at a time. Only tensors need torch, so it loads with them."""

import itertools
import math
from collections.abc import Callable
from copy import deepcopy
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from slaptorch.engine import new_rng
from slaptorch.model import Instance, generate_instance, require_instance, resolve_assignment
from slaptorch.runtime import (
    NOWHERE,
    Floats,
    InputError,
    Ints,
    ThreadPool,
    blame,
    listing,
    require_amount,
    require_choice,
    require_count,
    require_seed,
    require_within,
)
from slaptorch.scoring.candidates.drawing import TAKEN, Left, Rankings, Rules, Start, Turns, draw, perturb
from slaptorch.scoring.candidates.placement import PLACEMENTS, depot_rankings

if TYPE_CHECKING:
    from torch import Tensor

    from slaptorch.scoring.tensors import Device

_DEFAULT_MOVES = 4
_CELLS_IN_A_PART = 2**18  # about 10 ms of drawing


def generate_candidates(
    instance: Instance,
    n: int,
    *,
    seed: int = 0,
    policy: str = "zones",
    epsilon: float = 0.1,
    device: "Device" = "cpu",
    near: Any = None,
    moves: int | None = None,
) -> "Tensor":
    """Draw feasible candidates: locations for the M products in `instance.skus_to_slot`.

    Args:
        instance: The problem.
        n: How many to draw.
        seed: The same seed gives the same candidates on every device.
        policy: How products are placed: "zones", "random", "cube-per-order" or "class-based". Under "zones",
            which is the paper's Algorithm 1, each goes near the products that it is ordered with.
        epsilon: Under "zones", a product takes the best free location that passes a coin flip of this chance.
            A smaller one gives more varied candidates.
        device: Where the result is put.
        near: A candidate [M], or a mapping from product ids to location ids. With it no policy applies, and
            each candidate is that one with a few products elsewhere.
        moves: How many products those are; 4 by default. An exchange is two moves.

    Returns:
        [n, M] int64 indices into `instance.locations`.

    Raises:
        InputError: If an argument is out of range, `near` is not feasible, or the device is not there.
    """
    require_instance(instance)
    sampler = Sampler(instance, seed=seed, policy=policy, epsilon=epsilon, device=device)
    if near is not None:
        return sampler.draw_near(n, near, _DEFAULT_MOVES if moves is None else moves)
    if moves is not None:
        raise InputError("moves are counted from an assignment: give it as `near`")
    return sampler.draw(n)


def require_placement(policy: str, epsilon: float) -> None:
    """Refuse an unknown policy, or an `epsilon` that is no chance."""
    require_choice("policy", policy, PLACEMENTS)
    require_amount("epsilon", epsilon)
    if epsilon > 1:
        raise InputError(f"epsilon is a chance, so at most 1, not {epsilon}")


def assignment_near(instance: Instance, near: Any) -> Ints:
    """The assignment [N] for a feasible candidate [M], or for a mapping of ids that moves only products to
    slot."""
    assignment = resolve_assignment(instance, near)
    home = instance.products.location
    if len(strays := np.flatnonzero((home != NOWHERE) & (assignment != home))):
        names = listing(instance.products.ids[product] for product in strays)
        raise InputError(f"moves product {names}, which is not to slot; `unslot` it first")
    return assignment


class Sampler:
    """A stream of candidates that pays for its set-up once. They are drawn on the CPU, and go to the
    device in one copy."""

    def __init__(
        self,
        instance: Instance,
        *,
        seed: int,
        policy: str = "zones",
        epsilon: float = 0.1,
        device: "Device" = "cpu",
        workers: int | None = None,
    ) -> None:
        require_seed(seed)
        require_placement(policy, epsilon)
        self._instance = instance
        self._policy = policy
        self._epsilon = epsilon
        self._device = device
        self._seed = seed
        self._parts = itertools.count()
        self._workers = workers
        storage = instance.storage
        self._rules = Rules(
            self._room(instance.products.location),
            storage.single,
            storage.room_per_weight,
            storage.permits.among(instance.to_slot),
            storage.quotas.among(instance.to_slot, instance.products.location),
            instance.products.space[instance.to_slot].astype(np.float64),
            storage.weight[instance.to_slot].astype(np.float64),
        )

    def draw(self, n: int) -> "Tensor":
        """The next `n` candidates [n, M] by the policy."""
        return self._on_device(lambda: self.array(n))

    def draw_near(self, n: int, near: Any, moves: int) -> "Tensor":
        """`n` candidates [n, M] that are `near` with `moves` products elsewhere, or with fewer if the
        rules allow no more. `near` is a candidate [M], or a mapping from product ids to location ids."""
        return self._on_device(lambda: self.array_near(n, near, moves))

    def array(self, n: int) -> Ints:
        """As `draw`, in numpy."""
        instance = self._instance
        candidates = self._empty(n)
        if candidates.size:
            rankings, turns = self._choices
            classes = rankings.of_class.max() + 1
            left = Left(self._rules.room, self._rules.quotas.most)
            self._in_parts(
                candidates,
                lambda rng, rows: draw(
                    self._rules, rankings, turns, rng, deepcopy(left), np.empty(classes, np.int64), rows
                ),
            )
            # Sharing locations is bin packing, in which a random draw can leave a product no room.
            candidates[candidates[:, 0] == NOWHERE] = instance.first_assignment[instance.to_slot]
        return candidates

    def array_near(self, n: int, near: Any, moves: int) -> Ints:
        """As `draw_near`, in numpy."""
        require_count("moves", moves)
        start, candidates = self._start(near), self._empty(n)
        if candidates.size:
            candidates[:] = start.candidate
            targets = self._targets
            most = min(int(moves), len(start.candidate))
            self._in_parts(
                candidates,
                lambda rng, rows: perturb(self._rules, targets, start, most, rng, deepcopy(start.left), rows),
            )
        return candidates

    def _in_parts(self, candidates: Ints, fill: Callable[[Ints, Ints], None]) -> None:
        """Each part has random numbers of its own, so it does not matter which core fills it."""
        parts = np.array_split(candidates, math.ceil(candidates.size / _CELLS_IN_A_PART))
        with ThreadPool(self._workers) as threads:
            threads.run([partial(fill, new_rng(self._seed, next(self._parts)), rows) for rows in parts])

    @cached_property
    def _choices(self) -> tuple[Rankings, Turns]:
        return PLACEMENTS[self._policy](self._instance, self._epsilon)

    @cached_property
    def _targets(self) -> Rankings:
        return depot_rankings(self._instance)

    def _start(self, near: Any) -> Start:
        instance = self._instance
        with blame("near"):
            assignment = assignment_near(instance, near)
        candidate = assignment[instance.to_slot].astype(np.int64)
        first = np.concatenate([[0], np.cumsum(np.bincount(candidate, minlength=len(instance.locations)))])
        # A product that nobody orders moves only to make way for another.
        ordered = instance.picks[instance.to_slot] > 0
        movers = np.flatnonzero(ordered | ~ordered.any())
        left = Left(self._room(assignment), instance.storage.quotas.spare(assignment))
        return Start(candidate, left, first, np.argsort(candidate, kind="stable"), movers)

    def _room(self, assignment: Ints) -> Floats:
        """The room [L] in each location, as the kernels count it."""
        storage = self._instance.storage
        room = storage.room(assignment)
        return np.where(storage.single, np.where(room > 0, np.inf, TAKEN), room)

    def _empty(self, n: int) -> Ints:
        require_count("the number of candidates", n, 0)
        columns = len(self._instance.to_slot)
        require_within("cells of candidates (candidates x products)", n * max(1, columns))
        return np.empty((n, columns), np.int64)

    def _on_device(self, make: Callable[[], Ints]) -> "Tensor":
        import torch

        from slaptorch.scoring.tensors import require_device

        device = require_device(self._device)  # before the work
        return torch.from_numpy(make()).to(device)


@cache
def compile_sampler() -> None:
    """Compile or load the kernel that draws by a policy, before any clock starts."""
    Sampler(generate_instance(layout="open", orders=2, products=2, to_slot=1, locations=2), seed=0).array(1)
