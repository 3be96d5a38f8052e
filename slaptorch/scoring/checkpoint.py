"""Saving and loading the learned correction."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from torch import Tensor, nn
from torch.nn.parameter import is_lazy

from slaptorch.runtime import InputError, PathLike, listing
from slaptorch.scoring.correction import (
    FEATURE_SETS,
    OWN_FEATURES,
    QAP_FEATURES,
    Correction,
    FeatureSet,
    require_model,
)
from slaptorch.scoring.tensor_files import read_tensors, write_tensors

_FORMAT = "slaptorch-checkpoint"
_VERSION = 1
_SHIPPED = Path("checkpoints", "ranker.safetensors")


def shipped_checkpoint() -> Path:
    """The checkpoint that comes with slaptorch: inside the package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / _SHIPPED if (package / _SHIPPED).exists() else package.parent / _SHIPPED


def save_network(
    path: PathLike, network: nn.Module, notes: Mapping[str, Any], reads: FeatureSet | None = None
) -> None:
    """Write a checkpoint. `notes` say how it was trained. A user's network needs `reads`, its features."""
    if isinstance(network, Correction):
        about: dict[str, Any] = {"features": network.reads.names}
    else:
        assert reads is not None
        about = {"features": reads.names, "model": type(_uncompiled(network)).__name__}
    write_tensors(path, _FORMAT, _VERSION, weights_of(network), {**notes, **about})


def weights_of(network: nn.Module) -> dict[str, Tensor]:
    """The state of `network`, provided that a checkpoint can hold it."""
    state = _uncompiled(network).state_dict()
    if others := [name for name, value in state.items() if not isinstance(value, Tensor)]:
        raise InputError(f"model: a checkpoint holds tensors only, but {listing(others)} is none")
    return state


def load_network(path: PathLike | None = None) -> Correction:
    """The network in a checkpoint; by default the shipped one."""
    path = shipped_checkpoint() if path is None else path
    tensors, reads, model = _read(path)
    if reads == OWN_FEATURES:
        _require_scorer(path, reads, QAP_FEATURES)
    if model:
        raise InputError(
            f"{path}: holds the weights of a {model} of your own; build that network, and pass it as "
            "`model`, as in LearnedScorer(instance, checkpoint=..., model=network)"
        )
    _load(network := Correction(reads=reads), tensors, path, "this slaptorch's network")
    return network


def network_for(reads: FeatureSet, checkpoint: PathLike | Correction | None) -> Correction:
    """The network in a checkpoint, frozen, provided that it is for the scorer with those features."""
    network = checkpoint if isinstance(checkpoint, Correction) else load_network(checkpoint)
    name = "the network" if checkpoint is network else checkpoint or "the shipped checkpoint"
    _require_scorer(name, network.reads, reads)
    return network.requires_grad_(False)


def model_for(reads: FeatureSet, checkpoint: PathLike | Correction | None, model: nn.Module) -> nn.Module:
    """A user's `model`, with the weights of `checkpoint` if there is one, provided that they are for the
    scorer with those features. If they are refused, the model is left as it was."""
    require_model(model)
    if isinstance(checkpoint, nn.Module):
        raise InputError("with `model`, checkpoint must be the path of its weights, not another network")
    if checkpoint is not None:
        tensors, found, _ = _read(checkpoint)
        _require_scorer(checkpoint, found, reads)
        _load(model, tensors, checkpoint, "`model`")
    return model


def _read(path: PathLike) -> tuple[dict[str, Tensor], FeatureSet, str]:
    """The weights, the features that they read, and the name of their network if it is a user's."""
    tensors, notes = read_tensors(path, _FORMAT, _VERSION)
    if (reads := FEATURE_SETS.get(tuple(notes.get("features", ())))) is None:
        raise InputError(f"{path}: was trained on other features than this slaptorch computes")
    return tensors, reads, notes.get("model", "")


def _load(network: nn.Module, tensors: dict[str, Tensor], path: PathLike, owner: str) -> None:
    own = weights_of(network)
    misfits = sorted(own.keys() ^ tensors.keys()) or [
        name for name, tensor in own.items() if not is_lazy(tensor) and tensor.shape != tensors[name].shape
    ]
    if misfits:
        raise InputError(
            f"{path}: its weights do not have the names and shapes of {owner}; see {listing(misfits, 3)}"
        )
    # A buffer may be infinite by design, as a mask or a running minimum is.
    if not all(tensors[name].isfinite().all() for name, _ in _uncompiled(network).named_parameters()):
        raise InputError(f"{path}: its weights hold NaN or infinity")
    _uncompiled(network).load_state_dict(tensors)


def _require_scorer(name: object, found: FeatureSet, wanted: FeatureSet) -> None:
    if found == OWN_FEATURES != wanted:
        raise InputError(
            f"{name}: was trained on features of your own; pass them and the network, as in "
            "NetworkScorer(instance, model=..., features=..., checkpoint=...)"
        )
    if found != wanted:
        raise InputError(f"{name}: is for the {found.scorer} scorer, not for the {wanted.scorer} scorer")


def _uncompiled(network: nn.Module) -> nn.Module:
    """`torch.compile` wraps a module, and puts a prefix on the names of its weights."""
    return getattr(network, "_orig_mod", network)
