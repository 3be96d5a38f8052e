"""Scoring on the CPU against a GPU, with the fused kernels and without. It needs no data.

Every device's scores are first checked against the CPU's. A fused kernel that fails says so in a warning."""

import copy
from collections.abc import Callable, Iterator
from functools import partial

import torch
from common import in_plain_torch, median_seconds, parser, table

import slaptorch as st

SITES = {
    "191 new products": {
        "orders": 945,
        "products": 1923,
        "to_slot": 191,
        "locations": 2169,
        "cart": 14,
        "lines": 2.2,
    },
    "a whole warehouse": {
        "layout": "aisles",
        "orders": 10_000,
        "products": 4000,
        "to_slot": 4000,
        "locations": 4400,
        "cart": 4,
        "lines": 20,
        "waves": 100,
    },
}
LEAST_SECONDS = 0.2


def per_second(work: Callable[..., object], *batch: torch.Tensor) -> str:
    """Of as many rows of the `batch` as take a moment. Each timing waits for the device to finish."""

    def finished(count: int) -> None:
        work(*(each[:count] for each in batch))
        if batch[0].device.type != "cpu":
            torch.accelerator.synchronize(batch[0].device)

    count = 16
    while count < len(batch[0]) and median_seconds(partial(finished, count), 1) < LEAST_SECONDS:
        count = min(4 * count, len(batch[0]))
    return f"{count / median_seconds(partial(finished, count), 3):,.0f}"


def rates(instance: st.Instance, devices: list[str], count: int) -> Iterator[list[str]]:
    """A row for each kind of work, with two rates for each device."""
    candidates = st.generate_candidates(instance, min(count, 2**25 // len(instance.skus_to_slot)))
    base, moves = candidates[0], st.generate_moves(instance, candidates[0], count)

    def both(work: Callable[..., object], device: str, *batch: torch.Tensor) -> list[str]:
        return [
            per_second(each, *(rows.to(device) for rows in batch)) for each in (work, in_plain_torch(work))
        ]

    def draw(rows: torch.Tensor) -> object:
        return st.generate_moves(instance, base, len(rows), device=rows.device)

    yield ["generate_moves", *(rate for device in devices for rate in both(draw, device, moves[0]))]
    for make in (st.QAPScorer, st.LearnedScorer, st.RouteScorer):
        here, whole, moved = make(instance), [make.__name__], [f"{make.__name__}, four moves"]
        expected = here(candidates[:64]), here.around(base)(*(each[:64] for each in moves))
        for device in devices:
            scorer = copy.deepcopy(here).to(device)
            around = scorer.around(base.to(device))
            found = scorer(candidates[:64].to(device)), around(*(each[:64].to(device) for each in moves))
            torch.testing.assert_close([each.cpu().double() for each in found], expected, rtol=1e-4, atol=0)
            whole += both(scorer, device, candidates)
            moved += both(around, device, *moves)
        yield from (whole, moved)


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--device", default="cuda")
    options.add_argument("--candidates", type=int, default=1_000_000, help="the most in one call")
    given = options.parse_args()
    try:
        st.generate_candidates(st.generate_instance(), 1, device=given.device)
    except st.InputError as error:
        options.error(str(error))
    compared = list(dict.fromkeys(["cpu", given.device]))
    columns = [f"{device}{way}" for device in compared for way in ("", ", plain torch")]
    for name, sizes in SITES.items():
        table(
            (f"A second, on {name}", *columns),
            rates(st.generate_instance(**sizes), compared, given.candidates),
        )
