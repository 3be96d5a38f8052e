"""What the ranking benchmarks share: the lists that they train on, and those that they test on."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from common import large, parser, read, small
from torch import Tensor

from slaptorch import ranking

KINDS = ("Algorithm 1", "close calls", "random")  # an instance's three lists


def parser_with_work(description: str | None) -> argparse.ArgumentParser:
    """With `--work`, the folder that has the labels of train/make_checkpoint.py, and gets the test's."""
    options = parser(description)
    work = Path(__file__).parents[1] / "train" / "work"
    options.add_argument("--work", type=Path, default=work, help="the folder that make_checkpoint.py used")
    return options


def held_out_lists(work: Path) -> dict[str, ranking.RankingDataset]:
    """Lists for small and for large instances of L17_533. Every third small instance from the first, and
    `large(12)`, were in view when the features were tuned, so none of those is among them."""
    paths = {"small": small()[1::3], "large": [path for path in large(17) if path not in large(12)]}
    return {
        group: ranking.RankingDataset(ranking.label(map(read, each), work / "L17_533"))
        for group, each in paths.items()
    }


def ndcg_by_kind(ranker: Callable[[Tensor], Tensor], lists: ranking.RankingDataset) -> np.ndarray:
    """[instances, kinds] the NDCG of a `ranker` from features to scores."""
    with torch.no_grad():
        return ranking.ndcg(ranker(lists.features), lists.relevance).view(-1, len(KINDS)).numpy()


def standard_error(values: np.ndarray) -> float:
    """That of the mean of `values`."""
    return float(np.std(values, ddof=1) / len(values) ** 0.5)
