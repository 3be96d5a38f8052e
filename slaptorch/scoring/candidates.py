"""Feasible candidate assignments, drawn many at a time on one device."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from slaptorch.model.instance import Instance
from slaptorch.runtime.errors import InputError, require_amount, require_choice, require_count, require_seed
from slaptorch.runtime.limits import require_within
from slaptorch.scoring.policies import POLICIES
from slaptorch.scoring.tensors import Device, find_device, look_up, widest_float

_MOST_ROOM_CELLS = 2**23
_MOST_KEPT_RANKINGS = 2**25
_DRAWS = (2, 8, 32)  # locations tried at once in each round, for the candidates still without one


def generate_candidates(
    instance: Instance,
    n: int,
    *,
    seed: int = 0,
    policy: str = "zones",
    epsilon: float = 0.1,
    device: Device = "cpu",
) -> Tensor:
    """`n` feasible candidates [n, M]: for each of `instance.skus_to_slot`, an index into
    `instance.locations`. The same seed on the same kind of device gives the same candidates.

    `policy` is "zones" (the paper's Algorithm 1), "random", "cube-per-order" or "class-based". Under
    "zones" a product takes the best free location that passes a coin flip of chance `epsilon`, so a
    smaller `epsilon` gives more varied candidates.
    """
    return Sampler(instance, seed=seed, policy=policy, epsilon=epsilon, device=device).draw(n)


def require_policy(policy: str, epsilon: float) -> None:
    """Refuse an unknown policy, or an `epsilon` that is no chance."""
    require_choice("policy", policy, POLICIES)
    require_amount("epsilon", epsilon)
    if epsilon > 1:
        raise InputError(f"epsilon is a chance, so at most 1, not {epsilon}")


@dataclass(frozen=True)
class _Choices:
    """The open locations that could take one product, best first."""

    places: Tensor  # [k] positions in `storage.open`
    space: float


class Sampler:
    """A stream of candidates that pays for its set-up once."""

    def __init__(
        self,
        instance: Instance,
        *,
        seed: int,
        policy: str = "zones",
        epsilon: float = 0.1,
        device: Device = "cpu",
    ) -> None:
        require_seed(seed)
        require_policy(policy, epsilon)
        self._instance, self._device = instance, find_device(device)
        if self._device.type == "meta":
            raise InputError("device 'meta' holds no values, so candidates cannot be drawn on it")
        self._policy = POLICIES[policy](instance, epsilon)
        self._generator = torch.Generator(self._device).manual_seed(int(seed))
        storage = instance.storage
        self._columns = np.searchsorted(
            instance.to_slot, storage.placing_order(self._policy.priority)
        ).tolist()
        self._room = storage.room(instance.products.location)[storage.open]
        self._exclusive = bool(storage.single[storage.open].all())
        self._single = torch.tensor(storage.single[storage.open], device=self._device)
        self._kept: dict[int, _Choices] = {}

    def draw(self, n: int) -> Tensor:
        """The next `n` candidates [n, M]."""
        require_count("the number of candidates", n, 0)
        require_within("cells of candidates (candidates x products)", n * max(1, len(self._columns)))
        candidates = torch.empty(n, len(self._columns), dtype=torch.int64, device=self._device)
        if candidates.numel():
            for chunk in candidates.split(max(1, _MOST_ROOM_CELLS // len(self._room))):
                self._fill(chunk)
        return candidates

    def _fill(self, candidates: Tensor) -> None:
        instance, count = self._instance, len(candidates)
        # Where every location holds one product, a byte for each says whether it is still free.
        dtype = torch.uint8 if self._exclusive else widest_float(self._device)
        room = torch.tensor(self._room, dtype=dtype, device=self._device).repeat(count)
        starts = torch.arange(count, device=self._device) * len(self._room)
        places = torch.empty(len(self._columns), count, dtype=torch.int64, device=self._device)
        for column in self._columns:
            choices = self._choices(column)
            places[column] = place = self._choose(column, choices, room, starts)
            if self._exclusive:
                room.index_fill_(0, starts + place, 0)
            else:
                room[starts + place] -= self._need(choices, place)
        candidates.copy_(torch.tensor(instance.storage.open, device=self._device)[places.T])
        if not self._exclusive:
            # Sharing locations is bin packing, in which a random draw can leave a product no room.
            stuck = (room.view(count, -1) < 0).any(dim=1)
            candidates[stuck] = torch.tensor(instance.first_assignment[instance.to_slot], device=self._device)

    def _choose(self, column: int, choices: _Choices, room: Tensor, starts: Tensor) -> Tensor:
        """[n] a place for one product in every candidate.

        The locations that pass their coin flips lie a geometric number of steps apart in the ranking,
        so the best one that is free is found without scanning the rest.
        """
        chosen = torch.empty_like(starts)
        waiting = torch.arange(len(starts), device=self._device)
        ranks = torch.full((len(starts), 1), -1, device=self._device)
        for draws in _DRAWS:
            ranks = self._next_ranks(column, ranks[:, -1:], draws, len(choices.places))
            places = look_up(choices.places, ranks.clamp(max=len(choices.places) - 1))
            fits = self._fits(choices, places, room, starts[waiting]) & (ranks < len(choices.places))
            found, first = fits.max(dim=1, keepdim=True)
            chosen[waiting] = places.gather(1, first)[:, 0]
            rest = (~found[:, 0]).nonzero()[:, 0]
            if len(rest) == 0:
                return chosen
            waiting, ranks = waiting[rest], ranks[rest]
        chosen[waiting] = self._scan(choices, room, starts[waiting])
        return chosen

    def _next_ranks(self, column: int, last: Tensor, draws: int, available: int) -> Tensor:
        """[n, draws] the ranks to try after `last` [n, 1]."""
        noise = torch.rand(len(last), draws, generator=self._generator, device=self._device)
        if self._policy.zones is not None:
            low, high = self._policy.zones[column] * available / len(self._room)
            return noise.mul_(math.ceil(high) - math.floor(low)).long().add_(math.floor(low))
        chance = self._policy.pass_chance
        stride = max(1 / math.log1p(-chance), -1e15) if chance < 1 else 0.0
        return noise.clamp_(min=1e-10).log_().mul_(stride).long().add_(1).cumsum_(dim=1).add_(last)

    def _scan(self, choices: _Choices, room: Tensor, starts: Tensor) -> Tensor:
        """[n] one of all the free places, for the few candidates that the draws left without."""
        fits = self._fits(choices, choices.places.expand(len(starts), -1), room, starts)
        free_so_far = fits.cumsum(dim=1, dtype=torch.int32)
        free = free_so_far[:, -1:]
        noise = torch.rand(len(starts), 1, generator=self._generator, device=self._device)
        chance = self._policy.pass_chance
        if chance == 1:
            skipped = torch.zeros_like(noise)
        elif chance < 1e-6:
            skipped = noise * free
        else:  # Geometric again, given that some free location passes.
            skipped = torch.log1p(noise * torch.expm1(free * math.log1p(-chance))) / math.log1p(-chance)
        wanted = torch.minimum(skipped.to(torch.int32) + 1, free)
        return choices.places[torch.searchsorted(free_so_far, wanted)[:, 0]]

    def _fits(self, choices: _Choices, places: Tensor, room: Tensor, starts: Tensor) -> Tensor:
        left = look_up(room, starts[:, None] + places)
        return left.view(torch.bool) if self._exclusive else left >= self._need(choices, places)

    def _need(self, choices: _Choices, places: Tensor) -> Tensor:
        space = torch.tensor(choices.space, dtype=widest_float(self._device), device=self._device)
        return torch.where(self._single[places], 1.0, space)

    def _choices(self, column: int) -> _Choices:
        if column in self._kept:
            return self._kept[column]
        instance, places = self._instance, self._policy.ranking(column)
        storage, product = instance.storage, int(instance.to_slot[column])
        if storage.product_zone[product] or not self._exclusive:
            locations = storage.open[places]
            places = places[
                storage.in_zone(product, locations) & (storage.need(product, locations) <= self._room[places])
            ]
        choices = _Choices(torch.from_numpy(places).to(self._device), float(instance.products.space[product]))
        if len(self._kept) * len(self._room) < _MOST_KEPT_RANKINGS:
            self._kept[column] = choices
        return choices
