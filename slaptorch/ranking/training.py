"""Training the learned correction on labelled lists."""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import torch

from slaptorch.ranking.lists import Recipe, load_labels, split
from slaptorch.runtime.files import PathLike, make_folder, require_writable
from slaptorch.scoring.checkpoint import network_for, save_network
from slaptorch.scoring.correction import FEATURE_SETS, Correction


@dataclass(frozen=True)
class Training:
    """How training went. The checkpoint holds the weights with the best validation NDCG."""

    checkpoint: Path
    initial_ndcg: float
    best_ndcg: float
    epochs: int
    metrics: Path  # a CSV file with a row for each epoch


def train(
    labels: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    start: PathLike | None = None,
    recipe: Recipe | None = None,
    **trainer: Any,
) -> Training:
    """Train on a folder or a list of files from `label`, and write the checkpoint `out`.

    `start` is the checkpoint to fine-tune: a path, or "learned" for the shipped one. Without it,
    training starts from the plain scorer that the labels are for. Metrics and the state after each epoch are
    kept in the folder `out` + ".work", and a stopped run resumes from there. `trainer` goes to Lightning's
    `Trainer`: `accelerator`, `devices`, `strategy`, `logger`, `callbacks` and so on.
    """
    from slaptorch.ranking.fitting import fit  # Lightning takes seconds to import.

    recipe = recipe or Recipe()
    require_writable(out)
    with torch.device("cpu"):  # whatever the caller's default; Lightning moves what it needs from there
        loaded = load_labels(labels)
        (learning, validation), reads = split(loaded, recipe), FEATURE_SETS[loaded[0].feature_names]
        network = Correction(recipe.seed, reads)
        if start is not None:
            network = network_for(reads, None if start == "learned" else start).requires_grad_(True)
        work = make_folder(f"{out}.work")
        # A saved state applies to the same data, start and recipe only; more epochs may be asked for.
        identity = hashlib.sha256(repr(replace(recipe, epochs=1)).encode())
        for tensor in (*learning, *validation, *network.state_dict().values()):
            identity.update(tensor.numpy().tobytes())
        state = work / f"state-{identity.hexdigest()[:12]}.ckpt"
        history = fit(network, (learning, validation), recipe, state, trainer)
    best = max(row["val_ndcg"] for row in history)
    save_network(
        out, network, {"recipe": asdict(recipe), "validation_ndcg": best, "lists": len(learning.mask)}
    )
    return Training(Path(out), history[0]["val_ndcg"], best, len(history) - 1, work / "metrics.csv")
