"""Scoring on the CPU against a GPU. Needs no data: it generates an instance of the paper's largest size."""

from collections.abc import Callable
from functools import partial

import torch
from common import median_seconds, parser, table

import slaptorch as st
from slaptorch.scoring.tensors import find_device


def rates(instance: st.Instance, device: torch.device, count: int) -> dict[str, float]:
    """Candidates per second. A GPU works in the background, so each timing waits for it to finish."""

    def per_second(work: Callable[[], object]) -> float:
        def finished() -> None:
            work()
            if device.type != "cpu":
                torch.accelerator.synchronize(device)

        return count / median_seconds(finished, 5)

    here, there = (st.generate_candidates(instance, count, device=place) for place in ("cpu", device))
    found = {
        "generate_candidates": per_second(lambda: st.generate_candidates(instance, count, device=device))
    }
    for make in (st.QAPScorer, st.LearnedScorer):
        scorer = make(instance)
        expected = scorer(here[:1000])
        scorer.to(device)
        torch.testing.assert_close(scorer(here[:1000].to(device)).cpu().double(), expected, rtol=1e-4, atol=0)
        found[make.__name__] = per_second(partial(scorer, there))
        found[f"{make.__name__}, from and to the CPU"] = per_second(
            lambda scorer=scorer: scorer(here.to(device)).cpu()
        )
    return found


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--device", default="cuda")
    options.add_argument("--candidates", type=int, default=100_000)
    given = options.parse_args()
    try:
        other = find_device(given.device)
    except st.InputError as error:
        options.error(str(error))
    big = st.generate_instance(
        orders=945, products=1923, to_slot=191, locations=2169, cart=14, lines=2.2, skew=0, correlation=0
    )
    cpu, gpu = (rates(big, device, given.candidates) for device in (torch.device("cpu"), other))
    rows = [(name, f"{cpu[name]:,.0f}", f"{gpu[name]:,.0f}", gpu[name] / cpu[name]) for name in cpu]
    table(("Candidates per second", "cpu", str(other), "Ratio"), rows)
