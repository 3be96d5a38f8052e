"""Saving and loading the learned correction."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike
from slaptorch.scoring.correction import Correction
from slaptorch.scoring.features import FEATURES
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
    write_tensors(path, _FORMAT, _VERSION, network.state_dict(), {**notes, "features": FEATURES})


def load_network(path: PathLike | None = None) -> Correction:
    """The network in a checkpoint; by default the shipped one."""
    path = shipped_checkpoint() if path is None else path
    tensors, notes = read_tensors(path, _FORMAT, _VERSION)
    network = Correction()
    expected = {name: tensor.shape for name, tensor in network.state_dict().items()}
    if tuple(notes.get("features", ())) != FEATURES:
        raise InputError(f"{path}: was trained on other features than this slaptorch computes")
    if {name: tensor.shape for name, tensor in tensors.items()} != expected:
        raise InputError(f"{path}: its weights do not have the names and shapes of this slaptorch's network")
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise InputError(f"{path}: its weights hold NaN or infinity")
    network.load_state_dict(tensors)
    return network
