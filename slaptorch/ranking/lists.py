"""What training is given: a recipe, and labelled lists split by instance."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from slaptorch.ranking.labels import SUFFIX, Labels, read_labels
from slaptorch.ranking.losses import LOSSES
from slaptorch.ranking.metrics import ndcg, relevance_from_costs
from slaptorch.runtime.errors import InputError, require_amount, require_choice, require_count, require_seed
from slaptorch.runtime.files import PathLike
from slaptorch.scoring.correction import FEATURE_SETS, Correction


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train."""

    epochs: int = 60
    patience: int = 15  # epochs without a better validation NDCG before stopping
    learning_rate: float = 3e-3
    batch_size: int = 32  # lists
    loss: str = "approx-ndcg"  # or "softmax"
    validation_share: float = 0.2  # of the instances
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("epochs", "patience", "batch_size"):
            require_count(name, getattr(self, name))
        require_amount("learning_rate", self.learning_rate)
        require_choice("loss", self.loss, LOSSES)
        require_seed(self.seed)
        if not 0 < self.validation_share < 1:
            raise InputError(f"validation_share must be between 0 and 1, not {self.validation_share}")


class Lists(NamedTuple):
    """Lists of candidates, padded to one length."""

    features: Tensor  # [lists, n, F]
    relevance: Tensor  # [lists, n]
    mask: Tensor  # [lists, n]

    def mean_ndcg(self, network: Correction) -> Tensor:
        """How well `network` ranks these lists."""
        with torch.no_grad():
            return ndcg(-network.corrected(self.features), self.relevance, mask=self.mask).mean()


def load_labels(source: PathLike | Iterable[PathLike]) -> list[Labels]:
    """The labels in some files and folders, which must all be for one scorer."""
    loaded = []
    for entry in map(Path, [source] if isinstance(source, str | os.PathLike) else source):
        for path in sorted(entry.glob(f"*{SUFFIX}")) if entry.is_dir() else [entry]:
            loaded.append(read_labels(path))
            if loaded[-1].feature_names not in FEATURE_SETS:
                raise InputError(f"{path}: has other features than this slaptorch computes")
            if loaded[-1].feature_names != loaded[0].feature_names:
                raise InputError(f"{path}: is for another scorer than the labels before it; keep them apart")
    return loaded


def split(labels: list[Labels], recipe: Recipe) -> tuple[Lists, Lists]:
    """Lists to learn from and lists to validate on, with no instance in both."""
    # An instance that is also in a file of version 1 goes by the fingerprint that it has there.
    stored = {entry.fingerprint for entry in labels}
    labels = [
        replace(entry, fingerprint=entry.fingerprint_v1) if entry.fingerprint_v1 in stored else entry
        for entry in labels
    ]
    instances = sorted({entry.fingerprint for entry in labels})
    if len(instances) < 2:
        raise InputError(
            f"training needs labels of at least 2 instances, to split by instance; found {len(instances)}"
        )
    shuffled = torch.randperm(len(instances), generator=torch.Generator().manual_seed(recipe.seed)).tolist()
    count = min(max(1, round(recipe.validation_share * len(instances))), len(instances) - 1)
    held = {instances[position] for position in shuffled[:count]}
    ordered = sorted(labels, key=lambda entry: entry.fingerprint)
    learning = as_lists([entry for entry in ordered if entry.fingerprint not in held])
    return learning, as_lists([entry for entry in ordered if entry.fingerprint in held])


def as_lists(labels: list[Labels]) -> Lists:
    """All the lists of `labels`."""
    features = [rows for entry in labels for rows in entry.features]
    relevance = [rows.float() for entry in labels for rows in relevance_from_costs(entry.costs)]
    mask = [torch.ones(len(rows), dtype=torch.bool) for rows in relevance]
    return Lists(*(pad_sequence(rows, batch_first=True) for rows in (features, relevance, mask)))
