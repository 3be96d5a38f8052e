"""Saving and loading the learned correction."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike
from slaptorch.scoring.correction import FEATURE_SETS, Correction, FeatureSet
from slaptorch.scoring.tensor_files import read_tensors, write_tensors

_FORMAT = "slaptorch-checkpoint"
_VERSION = 1
_SHIPPED = Path("checkpoints", "ranker.safetensors")


def shipped_checkpoint() -> Path:
    """The checkpoint that comes with slaptorch: inside the package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / _SHIPPED if (package / _SHIPPED).exists() else package.parent / _SHIPPED


def save_network(path: PathLike, network: Correction, notes: Mapping[str, Any]) -> None:
    """Write a checkpoint. `notes` say how it was trained."""
    write_tensors(path, _FORMAT, _VERSION, network.state_dict(), {**notes, "features": network.reads.names})


def load_network(path: PathLike | None = None) -> Correction:
    """The network in a checkpoint; by default the shipped one."""
    path = shipped_checkpoint() if path is None else path
    tensors, notes = read_tensors(path, _FORMAT, _VERSION)
    if (reads := FEATURE_SETS.get(tuple(notes.get("features", ())))) is None:
        raise InputError(f"{path}: was trained on other features than this slaptorch computes")
    network = Correction(reads=reads)
    expected = {name: tensor.shape for name, tensor in network.state_dict().items()}
    if {name: tensor.shape for name, tensor in tensors.items()} != expected:
        raise InputError(f"{path}: its weights do not have the names and shapes of this slaptorch's network")
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"{path}: its weights hold NaN or infinity")
    network.load_state_dict(tensors)
    return network


def network_for(reads: FeatureSet, checkpoint: PathLike | Correction | None) -> Correction:
    """The network in a checkpoint, frozen, provided that it is for the scorer with those features."""
    network = checkpoint if isinstance(checkpoint, Correction) else load_network(checkpoint)
    if network.reads != reads:
        name = "the network" if checkpoint is network else checkpoint or "the shipped checkpoint"
        raise InputError(
            f"{name}: is for the {network.reads.scorer} scorer, not for the {reads.scorer} scorer"
        )
    return network.requires_grad_(False)
