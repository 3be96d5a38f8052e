"""Labelled data: lists of candidates with their features and true costs, one file for each instance."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from slaptorch.model import Instance, each_instance
from slaptorch.ranking.costs import ColdLabeller, Labeller
from slaptorch.ranking.digests import Digest, name_of
from slaptorch.ranking.evaluator import Evaluator, cost_by, require_evaluator
from slaptorch.runtime import (
    InputError,
    InputWarning,
    PathLike,
    ThreadPool,
    make_folder,
    require_amount,
    require_choice,
    require_count,
    require_seed,
    run_jobs,
)
from slaptorch.scoring import (
    QAP_FEATURES,
    ROUTE_FEATURES,
    Correction,
    RouteScorer,
    features_of,
    generate_candidates,
    read_tensors,
    write_tensors,
)

SUFFIX = ".labels.safetensors"
KINDS = ("zones", "screened", "random")
"""Lists by Algorithm 1, of the best few among many such, and of uniformly random candidates."""

_FORMAT = "slaptorch-labels"
_VERSION = 2
_SCREENED_FROM = 50  # candidates drawn for each one kept
_SCREENED_BY = {"learned": "mean_insertion", "route": "estimate"}  # a feature of each scorer


@dataclass(frozen=True, eq=False)
class Labels:
    """The labelled lists of one instance. Each list has n candidates, with their features and true costs.

    Attributes:
        instance: The instance's name.
        fingerprint: Its digest, which keeps its lists on one side of a split.
        kinds: How each list was drawn: "zones", "screened" or "random".
        feature_names: The names of the F features.
        candidates: [lists, n, M] indices into the instance's locations.
        features: [lists, n, F] what a network reads.
        costs: [lists, n] the true costs.
        fingerprint_v1: The digest by which a file of version 1 knows the same instance.
        evaluator: The name and digest of your own true cost; empty for the batching solver's.
    """

    instance: str
    fingerprint: str
    kinds: tuple[str, ...]
    feature_names: tuple[str, ...]
    candidates: Tensor
    features: Tensor
    costs: Tensor
    fingerprint_v1: str = ""
    evaluator: str = ""


@dataclass(frozen=True)
class _Job:
    path: Path
    size: int
    seed: int
    effort: float
    workers: int | None
    scorer: str
    evaluator: Evaluator | None
    evaluator_name: str


def label(
    instances: Iterable[Instance],
    folder: PathLike,
    *,
    list_size: int = 20,
    seed: int = 0,
    effort: float = 1.0,
    scorer: str = "learned",
    evaluator: Evaluator | None = None,
    executor: Executor | None = None,
    on_file: Callable[[Path], None] | None = None,
) -> list[Path]:
    """Draw lists of candidates for every instance, find their true costs, and write a file for each instance.

    Files that are there already are kept, so a stopped run resumes. SBI's labels depend on the instance, the
    seed and the settings only, not on who computes them. An evaluator's labels are kept only while its code
    and its settings are the same.

    Args:
        instances: Each must have an ordered product to slot.
        folder: Where the files go.
        list_size: Candidates in each of an instance's three lists.
        seed: For the candidates and for SBI.
        effort: Scales SBI's work for each candidate.
        scorer: The one to be trained on them: "learned", or "route" for a correction of `RouteScorer`.
        evaluator: Your own true cost of a candidate [M], in place of SBI's. It is asked about the candidates
            of all `instances`, so one that knows a single instance needs a call of `label` to itself. What
            it raises reaches the caller.
        executor: Labels several instances at once. One that uses other processes pickles the evaluator.
        on_file: Is told of each new file.

    Returns:
        The file of each instance.

    Raises:
        InputError: If an instance has nothing to learn from, or the evaluator gives no finite number.
    """
    require_count("list_size", list_size, 2)
    require_seed(seed)
    require_amount("effort", effort)
    require_choice("scorer", scorer, _SCREENED_BY)
    evaluator_name = ""
    unseen: list[str] = []
    if evaluator is not None:
        require_evaluator(evaluator)
        digest = Digest(evaluator)
        unseen = digest.unseen
        evaluator_name = f"{_plain(name_of(evaluator).strip('<>'))[:30]}-{digest.text}"
    settings = f"n{list_size}-s{seed}-" + (f"by-{evaluator_name}" if evaluator_name else f"e{effort:g}")
    workers = None if executor is None else 1
    target = make_folder(folder)
    owners: dict[Path, str] = {}  # each file's instance, by its fingerprint

    def remaining() -> Iterator[tuple[Instance, list[_Job]]]:
        for instance in each_instance(instances):
            if not instance.picks[instance.to_slot].any():
                raise InputError(
                    f"{instance.name}: has no ordered product to slot; label its `variations` instead"
                )
            name = _plain(instance.name)[:60] + ("-route" if scorer == "route" else "")
            path, older = (
                target / f"{name}-{fingerprint}-{settings}{SUFFIX}"
                for fingerprint in (instance.fingerprint, instance.fingerprint_v1)
            )
            # Two instances can share the older fingerprint, but only one of them can have its file.
            is_free = owners.get(older, instance.fingerprint) == instance.fingerprint
            if older.exists() and is_free and not path.exists():
                path = older
            if path not in owners:
                owners[path] = instance.fingerprint
                if not path.exists():
                    job = _Job(path, list_size, seed, effort, workers, scorer, evaluator, evaluator_name)
                    yield instance, [job]
                elif unseen:
                    warnings.warn(
                        f"{path}: is kept, but the evaluator holds {unseen[0]}, in which a change cannot be "
                        "seen; if that has changed, use a new folder",
                        InputWarning,
                        stacklevel=4,
                    )

    for job, labels in run_jobs(_label_one, remaining(), executor):
        tensors = {"candidates": labels.candidates, "features": labels.features, "costs": labels.costs}
        notes = {name: value for name, value in vars(labels).items() if name not in tensors}
        write_tensors(job.path, _FORMAT, _VERSION, tensors, notes)
        if on_file:
            on_file(job.path)
    return list(owners)


def read_labels(path: PathLike) -> Labels:
    """Read the labels of one instance.

    Args:
        path: A file that `label` wrote, in any released version of the format.

    Returns:
        Its lists.

    Raises:
        InputError: If the file cannot be read, is damaged, or holds something else.
    """
    tensors, notes = read_tensors(path, _FORMAT, _VERSION)
    return Labels(
        notes["instance"],
        notes["fingerprint"],
        tuple(notes["kinds"]),
        tuple(notes["feature_names"]),
        **tensors,
        fingerprint_v1=notes.get("fingerprint_v1", notes["fingerprint"]),
        evaluator=notes.get("evaluator", ""),
    )


def _plain(name: str) -> str:
    """`name` as a part of a file's."""
    return re.sub(r"[^\w-]", "_", name)


def _label_one(instance: Instance, job: _Job) -> Labels:
    names, features = _describer(instance, job)
    pool = generate_candidates(instance, job.size * (1 + _SCREENED_FROM), seed=job.seed)
    # The finalists that a good scorer leaves the loop to tell apart.
    distinct = pool[job.size :].unique(dim=0)
    best = features(distinct)[:, names.index(_SCREENED_BY[job.scorer])].argsort(stable=True)
    lists = [
        pool[: job.size],
        torch.cat([distinct[best], pool[job.size :]])[: job.size],
        generate_candidates(instance, job.size, seed=job.seed, policy="random"),
    ]
    tensors = torch.stack(lists).int(), torch.stack(list(map(features, lists))), _costs(instance, job, lists)
    return Labels(
        instance.name,
        instance.fingerprint,
        KINDS,
        names,
        *tensors,
        instance.fingerprint_v1,
        job.evaluator_name,
    )


def _costs(instance: Instance, job: _Job, lists: list[Tensor]) -> Tensor:
    """The true costs [lists, n] of `lists`, which are [n, M] each."""
    if job.evaluator is not None:
        costs = [[cost_by(job.evaluator, candidate) for candidate in rows.numpy()] for rows in lists]
        return torch.tensor(costs, dtype=torch.float64, device="cpu")
    labeller = Labeller if job.scorer == "learned" else ColdLabeller
    with ThreadPool(job.workers) as threads:
        return torch.stack(list(map(labeller(instance, job.seed, threads, job.effort), lists)))


def _describer(instance: Instance, job: _Job) -> tuple[tuple[str, ...], Callable[[Tensor], Tensor]]:
    """The names of the scorer's features, and what computes them."""
    if job.scorer == "learned":
        return QAP_FEATURES.names, features_of(instance, job.workers)
    scorer = RouteScorer(instance, checkpoint=Correction(reads=ROUTE_FEATURES), workers=job.workers)
    return ROUTE_FEATURES.names, scorer.features
