"""Lightning's part in training: the loop, early stopping, resuming and devices."""

import copy
import io
import logging
import pickle
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import Callback, EarlyStopping, ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO
from torch import Tensor
from torch.utils.data import DataLoader, DistributedSampler, TensorDataset

from slaptorch.ranking.lists import Lists, Recipe
from slaptorch.ranking.losses import LOSSES
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import read_bytes, write_csv, write_file
from slaptorch.runtime.threads import in_new_thread
from slaptorch.scoring.correction import Correction

_COLUMNS = ("epoch", "train_loss", "val_ndcg")


class RankingTask(lightning.LightningModule):
    """Wraps the network for training. Every process validates on all the held-out lists."""

    def __init__(self, network: Correction, data: tuple[Lists, Lists], recipe: Recipe) -> None:
        super().__init__()
        self.network, self._recipe = network, recipe
        self._learning, self._validation = data

    def training_step(self, batch: list[Tensor]) -> Tensor:
        features, relevance, mask = batch
        loss = LOSSES[self._recipe.loss](-self.network.corrected(features), relevance, mask=mask).mean()
        self.log("train_loss", loss, on_step=False, on_epoch=True, batch_size=len(mask), sync_dist=True)
        return loss

    def validation_step(self, batch: list[Tensor]) -> None:
        value = Lists(*batch).mean_ndcg(self.network)
        self.log("val_ndcg", value, prog_bar=True, batch_size=len(batch[0]), sync_dist=True)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(self.parameters(), lr=self._recipe.learning_rate, weight_decay=0.05)

    def train_dataloader(self) -> DataLoader[Any]:
        lists = TensorDataset(*self._learning)
        # This sampler shuffles by seed and epoch, so a resumed run sees the same batches.
        sampler: DistributedSampler[Any] = DistributedSampler(
            lists, self.trainer.world_size, self.global_rank, seed=self._recipe.seed
        )
        return DataLoader(lists, self._recipe.batch_size, sampler=sampler, generator=torch.Generator())

    def val_dataloader(self) -> DataLoader[Any]:
        return DataLoader(TensorDataset(*self._validation), 1024, generator=torch.Generator())


class BestWeights(Callback):
    """Keeps the metrics of every epoch and the best weights so far. The start counts as epoch 0, so
    training never returns weights that validate worse than those it was given."""

    def __init__(self, network: Correction, ndcg: float, metrics: Path) -> None:
        self.history = [{"epoch": 0, "val_ndcg": ndcg}]
        self.best = copy.deepcopy(network.state_dict())
        self._metrics = metrics

    def on_train_epoch_end(self, trainer: lightning.Trainer, task: Any) -> None:
        row = {name: float(trainer.callback_metrics[name]) for name in _COLUMNS[1:]}
        if row["val_ndcg"] > max(earlier["val_ndcg"] for earlier in self.history):
            self.best = {name: tensor.cpu().clone() for name, tensor in task.network.state_dict().items()}
        self.history.append({"epoch": trainer.current_epoch + 1, **row})
        if trainer.is_global_zero:
            write_csv(
                self._metrics, [_COLUMNS, *([entry.get(name) for name in _COLUMNS] for entry in self.history)]
            )

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history, "best": self.best}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.history, self.best = state["history"], state["best"]


class AtomicCheckpoints(TorchCheckpointIO):
    """Writes training state atomically, and loads nothing but tensors and plain values."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_file(path, buffer.getvalue())

    def load_checkpoint(self, path: Any, *arguments: Any, **options: Any) -> dict[str, Any]:
        try:
            return torch.load(io.BytesIO(read_bytes(path)), map_location="cpu", weights_only=True)
        except (RuntimeError, pickle.UnpicklingError, EOFError, ValueError):
            raise InputError(f"{path}: is damaged; remove it to train from the start") from None


def fit(
    network: Correction, data: tuple[Lists, Lists], recipe: Recipe, state: Path, options: Mapping[str, Any]
) -> list[dict[str, float]]:
    """Train `network`, resuming from the file `state` if it exists, and leave it with its best weights.
    Returns the metrics of every epoch."""
    best = BestWeights(network, float(data[1].mean_ndcg(network)), state.with_name("metrics.csv"))
    files = AtomicCheckpoints()

    def catch_up() -> None:
        if state.exists():
            best.load_state_dict(files.load_checkpoint(state)["callbacks"][best.state_key])

    catch_up()
    scores = [row["val_ndcg"] for row in best.history[1:]]
    stale = len(scores) - 1 - scores.index(max(scores)) if scores else 0
    if len(scores) < recipe.epochs and stale < recipe.patience:
        saver = ModelCheckpoint(
            state.parent, state.stem, enable_version_counter=False, save_on_train_epoch_end=True
        )
        callbacks = [
            best,
            EarlyStopping("val_ndcg", mode="max", patience=recipe.patience, check_on_train_epoch_end=True),
            saver,
        ]
        with _quiet():
            trainer = _trainer(recipe, callbacks, files, dict(options))
            run = partial(
                trainer.fit, RankingTask(network, data, recipe), ckpt_path=state if state.exists() else None
            )
            if _forks(trainer):
                in_new_thread(run)
            else:
                run()
        catch_up()  # Under DDP, the callback that did the keeping lived in another process.
    network.cpu().load_state_dict(best.best)
    return best.history


def _trainer(
    recipe: Recipe, callbacks: list[Callback], files: AtomicCheckpoints, options: dict[str, Any]
) -> lightning.Trainer:
    defaults: dict[str, Any] = {
        "accelerator": "cpu",
        "devices": 1,
        "max_epochs": recipe.epochs,
        "logger": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
    }
    options["callbacks"] = [*callbacks, *options.get("callbacks", ())]
    options["plugins"] = [files, *options.get("plugins", ())]
    has_own_cluster = options.keys() & {"strategy", "num_nodes"} or any(
        isinstance(plugin, ClusterEnvironment) for plugin in options["plugins"]
    )
    if not has_own_cluster:  # Else Lightning takes the tasks of a SLURM job for processes of this training.
        options["plugins"].append(LightningEnvironment())
    try:
        trainer = lightning.Trainer(**defaults | options)
        # Only now is it known how many devices "auto" means. For several, Lightning forks in a notebook,
        # but elsewhere runs the caller's whole script again, which spawning does not.
        if trainer.strategy.launcher and not _forks(trainer) and not has_own_cluster:
            trainer = lightning.Trainer(**defaults | options, strategy="ddp_spawn")
    except (MisconfigurationException, RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"training cannot start: {error}") from None
    return trainer


def _forks(trainer: lightning.Trainer) -> bool:
    return trainer.strategy.launcher is not None and trainer.strategy.launcher.is_interactive_compatible


@contextmanager
def _quiet() -> Iterator[None]:
    """Without Lightning's advice on data loaders and loggers, which does not apply to data this small."""
    logger = logging.getLogger("lightning.pytorch.utilities.rank_zero")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        logger.setLevel(level)
