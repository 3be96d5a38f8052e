"""Labelled lists as a torch `Dataset`."""

import os
import warnings
from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path
from typing import Any, TypeAlias

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch.utils.data import Dataset
from torch.utils.data._utils.collate import default_collate_fn_map

from slaptorch.model import Instance, each_instance
from slaptorch.ranking.labels import SUFFIX, Labels, read_labels
from slaptorch.ranking.metrics import relevance_from_costs
from slaptorch.ranking.recipe import require_share
from slaptorch.runtime import InputError, InputWarning, PathLike, require_seed
from slaptorch.scoring import FEATURE_SETS, OWN_FEATURES, FeatureMaker, Inputs, describer_of

LabelSource: TypeAlias = PathLike | Labels | Iterable[PathLike | Labels]

# A user's features differ in shape from instance to instance, so a `DataLoader` is to list them and not stack
# them. The docstring of torch's `default_collate` gives this as the way to tell it so.
default_collate_fn_map[Inputs] = lambda batch, collate_fn_map=None: list(batch)


class RankingDataset(Dataset[tuple[Any, Tensor, Tensor]]):
    """Labelled lists of candidates. An item is the `features` [n, F], `relevance` [n] and `mask` [n] of one
    list. All are padded to one length n, so a plain `DataLoader` batches them.

    Args:
        labels: Files from `label`, folders of them, or `Labels`; one or several.
        features: Your own features, as `NetworkScorer` takes them, in place of those in the labels. They are
            computed once, on the CPU, and kept in memory.
        instances: With `features`: the instances that were labelled, in any order.

    Attributes:
        features: [lists, n, F] what a network reads. Your own are a list, with an entry for each list of
            candidates, which `RankingModule` hands to your network.
        relevance: [lists, n] from the length of the list for its cheapest candidate, down to 1.
        mask: [lists, n] false for padding.
        feature_names: The names of the F features.
        scorer: The scorer that computes those: "learned" or "route"; or "own" for yours.

    Raises:
        InputError: If there are no labels, a file is damaged, they are not all for one scorer, or
            one of their instances is missing.
    """

    features: Any

    def __init__(
        self,
        labels: LabelSource,
        *,
        features: FeatureMaker | None = None,
        instances: Iterable[Instance] | None = None,
    ) -> None:
        if (features is None) != (instances is None):
            raise InputError("features and instances go together: your features are computed from those")
        loaded = _load(labels)
        if features is None or instances is None:
            self.feature_names = loaded[0].feature_names
            self.features = _padded([rows for entry in loaded for rows in entry.features])
        else:
            self.feature_names = OWN_FEATURES.names
            self.features = _own_features(loaded, features, instances)
        self.scorer = FEATURE_SETS[self.feature_names].scorer
        relevance = [rows.float() for entry in loaded for rows in relevance_from_costs(entry.costs)]
        self.relevance = _padded(relevance)
        self.mask = _padded([torch.ones_like(rows, dtype=torch.bool) for rows in relevance])
        # An instance that is also in a file of version 1 goes by the fingerprint that it has there.
        stored = {entry.fingerprint for entry in loaded}
        self._owners = [  # the instance of each list
            entry.fingerprint_v1 if entry.fingerprint_v1 in stored else entry.fingerprint
            for entry in loaded
            for _ in entry.costs
        ]

    def __len__(self) -> int:
        return len(self.mask)

    def __getitem__(self, index: int) -> tuple[Any, Tensor, Tensor]:
        return self.features[index], self.relevance[index], self.mask[index]

    def split(
        self, validation_share: float = 0.2, *, seed: int = 0
    ) -> tuple["RankingDataset", "RankingDataset"]:
        """Lists to learn from and lists to validate on, with no instance in both, as `train` makes them.

        Args:
            validation_share: The share of the instances to validate on. Each side gets at least one.
            seed: Chooses those instances.

        Raises:
            InputError: If the lists are of fewer than 2 instances.
        """
        require_share("validation_share", validation_share)
        require_seed(seed)
        instances = sorted(set(self._owners))
        if len(instances) < 2:
            raise InputError(
                f"training needs labels of at least 2 instances, to split by instance; found {len(instances)}"
            )
        generator = torch.Generator().manual_seed(int(seed))
        shuffled = torch.randperm(len(instances), generator=generator, device="cpu").tolist()
        count = min(max(1, round(validation_share * len(instances))), len(instances) - 1)
        held = {instances[position] for position in shuffled[:count]}
        lists = sorted(range(len(self)), key=self._owners.__getitem__)
        return (
            self._part([index for index in lists if self._owners[index] not in held]),
            self._part([index for index in lists if self._owners[index] in held]),
        )

    def _part(self, lists: list[int]) -> "RankingDataset":
        """The dataset of these lists only, padded to the longest of them."""
        part = copy(self)
        length = int(self.mask[lists].sum(dim=1).max())
        part.relevance = self.relevance[lists, :length]
        part.mask = self.mask[lists, :length]
        part._owners = [self._owners[index] for index in lists]
        if isinstance(self.features, Tensor):
            part.features = self.features[lists, :length]
        else:
            part.features = [self.features[index] for index in lists]
        return part


def _padded(lists: list[Tensor]) -> Tensor:
    return pad_sequence(lists, batch_first=True)


def _own_features(
    loaded: list[Labels], features: FeatureMaker, instances: Iterable[Instance]
) -> list[Inputs]:
    """A user's features of each list of candidates."""
    known = {
        fingerprint: instance
        for instance in each_instance(instances)
        for fingerprint in (instance.fingerprint_v1, instance.fingerprint)
    }
    inputs = []
    for entry in loaded:
        if entry.fingerprint not in known:
            raise InputError(
                f"instances: none is the one that was labelled as {entry.instance!r}, with the fingerprint "
                f"{entry.fingerprint}; pass it too, or leave its labels out"
            )
        with torch.no_grad():
            describer = describer_of(known[entry.fingerprint], features)
            inputs += [Inputs.of(describer, candidates) for candidates in entry.candidates]
    return inputs


def _load(source: LabelSource) -> list[Labels]:
    entries = [source] if isinstance(source, str | os.PathLike | Labels) else list(source)
    loaded: list[Labels] = []
    evaluators: dict[str, str] = {}  # of each instance that is in a file
    for place, labels in _each(entries):
        loaded.append(labels)
        if labels.feature_names not in FEATURE_SETS:
            raise InputError(f"{place}: has other features than this slaptorch computes")
        if labels.feature_names != loaded[0].feature_names:
            raise InputError(f"{place}: is for another scorer than the labels before it; keep them apart")
        if (
            isinstance(place, Path)
            and evaluators.setdefault(labels.fingerprint, labels.evaluator) != labels.evaluator
        ):
            warnings.warn(
                f"{place}: another file has labels of the same instance by another true cost, and both are "
                "used; keep each evaluator's labels in a folder of their own",
                InputWarning,
                stacklevel=3,
            )
    if not loaded:
        where = f"{entries[0]}: holds" if len(entries) == 1 else "labels: holds"
        raise InputError(f"{where} no labels; `label` makes them, as files that end in {SUFFIX}")
    return loaded


def _each(entries: list[PathLike | Labels]) -> Iterator[tuple[Path | str, Labels]]:
    """All labels, each with its file or else the name of its instance."""
    for entry in entries:
        if isinstance(entry, Labels):
            yield entry.instance, entry
        elif not isinstance(entry, str | os.PathLike):
            raise InputError(f"labels must be files, folders or `Labels`, not {type(entry).__name__}")
        else:
            paths = sorted(Path(entry).glob(f"*{SUFFIX}")) if Path(entry).is_dir() else [Path(entry)]
            yield from ((path, read_labels(path)) for path in paths)
