"""How far a training has come: its metrics and best weights, and the file from which it resumes."""

import io
import math
import signal
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins import CheckpointIO, TorchCheckpointIO
from lightning.pytorch.utilities import move_data_to_device
from lightning.pytorch.utilities.exceptions import SIGTERMException
from torch.utils.data import DataLoader

from slaptorch.ranking.dataset import RankingDataset
from slaptorch.ranking.metrics import ndcg
from slaptorch.runtime import InputError, InputWarning, read_bytes, write_csv, write_file

TERMINATED = 128 + signal.SIGTERM
"""The exit code by which a shell knows a process that SIGTERM ended."""
VALIDATION_BATCH = 1024  # lists

_COLUMNS = ("epoch", "train_loss", "val_ndcg")


class BestWeights(Checkpoint):
    """After each epoch, notes its metrics and the best weights so far, stops a training that is over, and
    saves the state. The start counts as epoch 0, so training never returns weights that validate worse than
    those it was given."""

    def __init__(self, module: Any, validation: RankingDataset, patience: int, state: Path) -> None:
        self._validation = validation
        self._patience = patience
        self.state = state
        self._has_validated = False
        self.history: list[dict[str, float]] = [{"epoch": 0, "val_ndcg": mean_ndcg(module, validation)}]
        self.best = _copied(module.network)

    @property
    def epochs(self) -> int:
        """How many epochs are done."""
        return len(self.history) - 1

    @property
    def best_ndcg(self) -> float:
        """The validation NDCG of the best weights."""
        return max(row["val_ndcg"] for row in self._validated())

    @property
    def has_diverged(self) -> bool:
        """Whether the loss or the scores are no longer numbers."""
        return not all(math.isfinite(value) for value in self.history[-1].values())

    @property
    def is_over(self) -> bool:
        """Whether more epochs would be in vain."""
        rows = self._validated()[1:] or self.history[:1]
        peak = max(rows, key=lambda row: row["val_ndcg"])
        return self.has_diverged or rows[-1]["epoch"] - peak["epoch"] >= self._patience

    def catch_up(self) -> None:
        """Take over what the state file holds, if there is one."""
        if self.state.exists():
            self.load_state_dict(_read_state(self.state)["callbacks"][self.state_key])

    def on_validation_end(self, trainer: lightning.Trainer, module: Any) -> None:
        self._has_validated |= not trainer.sanity_checking

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: Any) -> None:
        row = {"epoch": self.epochs + 1, "train_loss": float(trainer.callback_metrics["train_loss"])}
        is_last = trainer.current_epoch + 1 == trainer.max_epochs or trainer.global_step == trainer.max_steps
        # Lightning's own figure may be of earlier weights or of fewer lists, so it only says when to measure.
        if self._has_validated or is_last or trainer.should_stop:
            row["val_ndcg"] = trainer.strategy.broadcast(mean_ndcg(module, self._validation))
            if row["val_ndcg"] > self.best_ndcg:
                self.best = _copied(module.network)
        self._has_validated = False
        self.history.append(row)
        trainer.should_stop |= self.is_over
        if trainer.is_global_zero:
            rows = ([entry.get(name) for name in _COLUMNS] for entry in self.history)
            write_csv(self.state.with_name("metrics.csv"), [_COLUMNS, *rows])
        if not getattr(trainer, "fast_dev_run", False):
            trainer.save_checkpoint(self.state, weights_only=False)

    def on_exception(self, trainer: lightning.Trainer, module: Any, exception: BaseException) -> None:
        if isinstance(exception, SIGTERMException):
            exception.code = TERMINATED  # in place of 0, which a job scheduler takes for success

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history, "best": self.best}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.history = state["history"]
        self.best = state["best"]

    def _validated(self) -> list[dict[str, float]]:
        return [row for row in self.history if math.isfinite(row.get("val_ndcg", math.nan))]


def mean_ndcg(module: Any, lists: RankingDataset) -> float:
    """How well the `RankingModule` ranks `lists`, in evaluation mode."""
    modes = {part: part.training for part in module.modules()}
    device = next((weights.device for weights in module.network.parameters()), torch.device("cpu"))
    try:
        with torch.no_grad():
            scores = [
                module.eval().scores_of(move_data_to_device(features, device), mask.shape[1]).cpu()
                for features, _, mask in DataLoader(lists, VALIDATION_BATCH, generator=torch.Generator())
            ]
    finally:
        for part, mode in modes.items():
            part.training = mode
    return float(ndcg(torch.cat(scores), lists.relevance, mask=lists.mask).mean())


def _copied(network: torch.nn.Module) -> dict[str, torch.Tensor]:
    return {name: tensor.to("cpu", copy=True) for name, tensor in network.state_dict().items()}


class StateFiles(CheckpointIO):
    """Writes the file `state` atomically, and runs no code in loading it. Any other file is a user's own
    checkpoint, and is left to their plugin or to Lightning's."""

    def __init__(self, state: Path, others: Any = None) -> None:
        self._state = state.resolve()
        self._others: CheckpointIO = others or TorchCheckpointIO()
        if getattr(others, "checkpoint_io", self) is None:  # a wrapper that Lightning would have filled
            others.checkpoint_io = TorchCheckpointIO()

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        if Path(path).resolve() != self._state:
            self._others.save_checkpoint(checkpoint, path, storage_options=storage_options)
            return
        # A user's callback may keep anything. Packed on its own, it cannot make the rest unreadable.
        theirs = dict(checkpoint["callbacks"])
        ours = {BestWeights.__qualname__: theirs.pop(BestWeights.__qualname__)}
        packed = {name: _packed(state) for name, state in theirs.items()}
        write_file(path, _packed(checkpoint | {"callbacks": ours, "packed_callbacks": packed}))

    def load_checkpoint(self, path: Any, *arguments: Any, **options: Any) -> dict[str, Any]:
        if Path(path).resolve() != self._state:
            return self._others.load_checkpoint(path, *arguments, **options)
        state = _read_state(self._state)
        for name, data in state.pop("packed_callbacks", {}).items():
            if (unpacked := _unpacked(data)) is not None:
                state["callbacks"][name] = unpacked
            else:
                warnings.warn(
                    f"{path}: the callback {name} starts afresh, since loading its state would run code; "
                    "keep tensors, arrays and plain values in it, or allow its classes with "
                    "torch.serialization.add_safe_globals",
                    InputWarning,
                    stacklevel=1,
                )
        return state

    def remove_checkpoint(self, path: Any) -> None:
        self._others.remove_checkpoint(path)

    def teardown(self) -> None:
        self._others.teardown()


def _read_state(path: Path) -> dict[str, Any]:
    match state := _unpacked(read_bytes(path)):
        case {
            "optimizer_states": [*_],
            "callbacks": {"BestWeights": {"history": [_, *_], "best": Mapping()}},
        }:
            return state
    raise InputError(f"{path}: is damaged; remove it to train from the start")


def _packed(value: object) -> bytes:
    torch.save(value, buffer := io.BytesIO())
    return buffer.getvalue()


def _unpacked(data: bytes) -> Any:
    """What `_packed` was given; or None, unless that was all tensors, numpy arrays and plain values."""
    builders = [np.empty(0).__reduce__()[0], np.float64().__reduce__()[0], np.ndarray, np.dtype]
    types = {type(np.dtype(code)) for code in np.typecodes["All"] if code != "O"}
    allowed: list[Any] = [
        each for each in (*builders, *types) if each not in torch.serialization.get_safe_globals()
    ]
    try:
        with torch.serialization.safe_globals(allowed):
            return torch.load(io.BytesIO(data), map_location="cpu", weights_only=True)
    except Exception:  # An unpickler meets bytes that are no pickle with errors of every kind.
        return None
