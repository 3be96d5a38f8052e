"""Training a scorer's network on labelled lists: `train`, and below it how Lightning's `Trainer` is run,
with its options, its processes and the signals that stop it."""

import hashlib
import logging
import math
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

import lightning
import torch
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.plugins import CheckpointIO
from torch import nn
from torch.utils.data import DataLoader, DistributedSampler

from slaptorch.model import Instance
from slaptorch.ranking.dataset import LabelSource, RankingDataset
from slaptorch.ranking.digests import bytes_of, digest_of
from slaptorch.ranking.module import RankingModule
from slaptorch.ranking.progress import TERMINATED, VALIDATION_BATCH, BestWeights, StateFiles, mean_ndcg
from slaptorch.ranking.recipe import Recipe
from slaptorch.runtime import InputError, InputWarning, PathLike, in_new_thread, make_folder, require_writable
from slaptorch.scoring import Correction, FeatureMaker, weights_of

_DEFAULTS = {
    "accelerator": "cpu",
    "devices": 1,
    "logger": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}


@dataclass(frozen=True)
class Training:
    """How a training went.

    Attributes:
        checkpoint: The file with the weights that had the best validation NDCG.
        initial_ndcg: The validation NDCG before the first epoch.
        best_ndcg: That of the checkpoint.
        epochs: How many were run.
        metrics: A CSV file with a row for each epoch.
    """

    checkpoint: Path
    initial_ndcg: float
    best_ndcg: float
    epochs: int
    metrics: Path


def train(
    labels: LabelSource,
    out: PathLike,
    *,
    model: nn.Module | None = None,
    features: FeatureMaker | None = None,
    instances: Iterable[Instance] | None = None,
    start: PathLike | None = None,
    recipe: Recipe | None = None,
    **trainer: Any,
) -> Training:
    """Train a scorer's network, and write the weights with the best validation NDCG to a checkpoint.

    Metrics and the state after each epoch are kept in the folder `out` + ".work". A stopped run resumes from
    there, if the labels, the recipe, the network and its first weights are the same.

    Args:
        labels: A folder or a list of files from `label`, of at least 2 instances.
        out: The checkpoint to write.
        model: Your own network from features [..., F] to corrections [...], as `LearnedScorer` takes it. It
            is trained in place, and ends with the weights of the checkpoint.
        features: Your own features, in place of those in the labels. They, `model` and the checkpoint are
            then for `NetworkScorer`.
        instances: With `features`: the instances that were labelled, in any order.
        start: The checkpoint to fine-tune: a path, or "learned" for the shipped one. Without it, `model`
            starts as it is, and the built-in network as the plain scorer that the labels are for.
        recipe: The loss and the other settings.
        **trainer: For Lightning's `Trainer`: `accelerator`, `devices`, `logger`, `callbacks` and so on.

    Returns:
        The checkpoint, the validation NDCG before and after, the number of epochs, and the file of metrics.

    Raises:
        InputError: If the labels, the model, the loss, a checkpoint or an option cannot be used.
        KeyboardInterrupt: On Ctrl-C, once the best weights so far are in `out`.
        SystemExit: On SIGTERM, likewise, with the code 143.
    """
    recipe = recipe or Recipe()
    require_writable(out)
    with torch.device("cpu"):  # whatever the caller's default; Lightning moves what it needs from there
        lists = RankingDataset(labels, features=features, instances=instances)
        learning, validation = lists.split(recipe.validation_share, seed=recipe.seed)
        module = RankingModule(model, recipe=recipe, start=start, scorer=learning.scorer)
        if math.isnan(mean_ndcg(module, validation)):  # This also gives lazy layers their weights.
            raise InputError("model gives NaN for some of the features, before any training")
        work = make_folder(f"{out}.work")
        state = work / f"state-{_identity(module.network, recipe, learning, validation)}.ckpt"
        progress = BestWeights(module, validation, recipe.patience, state)

        def save() -> None:
            module.save(out, validation_ndcg=progress.best_ndcg, lists=len(learning))

        try:
            fit(
                module,
                SplitLists(learning, validation, recipe),
                progress,
                {"max_epochs": recipe.epochs} | trainer,
            )
        except (KeyboardInterrupt, SystemExit):
            # With another start, the same call would begin anew.
            if progress.epochs and not (start and Path(start).resolve() == Path(out).resolve()):
                save()
                logging.getLogger("slaptorch").warning(
                    f"Stopped after epoch {progress.epochs}. {out} has the best weights so far; "
                    "train again to resume."
                )
            raise
    save()
    if progress.has_diverged:
        warnings.warn(
            f"training stopped in epoch {progress.epochs}, where the loss or the scores became NaN or "
            f"infinite; {out} has the best weights before that. Try a lower learning rate or a higher "
            "precision.",
            InputWarning,
            stacklevel=2,
        )
    initial = progress.history[0]["val_ndcg"]
    return Training(Path(out), initial, progress.best_ndcg, progress.epochs, work / "metrics.csv")


def _identity(network: nn.Module, recipe: Recipe, *data: RankingDataset) -> str:
    """A digest of all that a saved state depends on. More epochs may be asked for."""
    settings = repr(replace(recipe, epochs=1))
    if callable(recipe.loss):  # Its text holds its address, which differs from run to run.
        settings = settings.replace(repr(recipe.loss), digest_of(recipe.loss))
    digest = hashlib.sha256(settings.encode())
    for lists in data:
        is_ours = isinstance(lists.features, torch.Tensor)
        digest.update(bytes_of(lists.features) if is_ours else digest_of(lists.features).encode())
        digest.update(bytes_of(lists.relevance) + bytes_of(lists.mask))
    digest.update(b"".join(map(bytes_of, weights_of(network).values())))
    if not isinstance(network, Correction):
        digest.update("".join(map(digest_of, network.modules())).encode())
    return digest.hexdigest()[:12]


class SplitLists(lightning.LightningDataModule):
    """Each process learns from its share of the lists, and validates on all the held-out ones."""

    def __init__(self, learning: RankingDataset, validation: RankingDataset, recipe: Recipe) -> None:
        super().__init__()
        self._learning = learning
        self._validation = validation
        self._recipe = recipe

    def train_dataloader(self) -> DataLoader[Any]:
        assert self.trainer is not None
        # This sampler shuffles by seed and epoch, so a resumed run sees the same batches.
        sampler: DistributedSampler[Any] = DistributedSampler(
            self._learning, self.trainer.world_size, self.trainer.global_rank, seed=self._recipe.seed
        )
        return DataLoader(
            self._learning, self._recipe.batch_size, sampler=sampler, generator=torch.Generator()
        )

    def val_dataloader(self) -> DataLoader[Any]:
        return DataLoader(self._validation, VALIDATION_BATCH, generator=torch.Generator())


def fit(module: RankingModule, data: SplitLists, progress: BestWeights, options: Mapping[str, Any]) -> None:
    """Train `module`, from the state that `progress` has saved if there is one. However that ends,
    `progress` is up to date and the network has its best weights. `options` are the `Trainer`'s."""
    progress.catch_up()
    limit = options["max_epochs"]
    with _quiet(), _ending_with_best(module.network, progress):
        if progress.is_over or (limit is not None and 0 <= limit <= progress.epochs):
            return
        trainer = _trainer(progress, dict(options))
        state = progress.state if progress.state.exists() else None
        run = partial(trainer.fit, module, datamodule=data, ckpt_path=state)
        try:
            with _usual_signals(trainer):
                in_new_thread(run) if _forks(trainer) else run()
        finally:
            if trainer.strategy.launcher:  # The callback that did the keeping lived in another process.
                progress.catch_up()


def _trainer(progress: BestWeights, options: dict[str, Any]) -> lightning.Trainer:
    plugins = _listed(options.get("plugins"))
    their_files = next((plugin for plugin in plugins if isinstance(plugin, CheckpointIO)), None)
    plugins = [
        StateFiles(progress.state, their_files),
        *(each for each in plugins if each is not their_files),
    ]
    has_own_cluster = options.keys() & {"strategy", "num_nodes"} or any(
        isinstance(plugin, ClusterEnvironment) for plugin in plugins
    )
    if not has_own_cluster:  # Else Lightning takes the tasks of a SLURM job for processes of this training.
        plugins.append(LightningEnvironment())
    # Lightning adds no checkpoints of its own beside `progress`, so there is nothing to disable.
    options.pop("enable_checkpointing", None)

    def made(**more: Any) -> lightning.Trainer:
        parts = {"callbacks": [*_listed(options.get("callbacks")), progress], "plugins": plugins}
        return lightning.Trainer(**_DEFAULTS | options | parts | more)  # type: ignore[arg-type]

    try:
        trainer = made()
        # Only now is it known how many devices "auto" means. For several, Lightning forks in a notebook,
        # but elsewhere runs the caller's whole script again, which spawning does not.
        if trainer.strategy.launcher and not _forks(trainer) and not has_own_cluster:
            trainer = made(strategy="ddp_spawn")
    except (MisconfigurationException, RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"training cannot start: {error}") from None
    return trainer


def _listed(given: Any) -> list[Any]:
    """Lightning takes None, one callback or plugin, or several."""
    return [] if given is None else list(given) if isinstance(given, Iterable) else [given]


def _forks(trainer: lightning.Trainer) -> bool:
    return trainer.strategy.launcher is not None and trainer.strategy.launcher.is_interactive_compatible


@contextmanager
def _ending_with_best(network: nn.Module, progress: BestWeights) -> Iterator[None]:
    """Lightning moves and casts a network in place. This undoes that, and loads the best weights."""

    def tensors() -> Iterator[tuple[str, torch.Tensor]]:
        return chain(network.named_parameters(), network.named_buffers())

    given = {name: tensor.detach().clone() for name, tensor in tensors()}
    try:
        yield
    finally:
        for name, tensor in tensors():
            tensor.data = given.get(name, tensor.data)
            tensor.grad = None
        network.load_state_dict(progress.best)


@contextmanager
def _usual_signals(trainer: lightning.Trainer) -> Iterator[None]:
    """Ctrl-C raises `KeyboardInterrupt`, and SIGTERM `SystemExit` with its usual code; both end the processes
    of the training. Lightning alone would exit with code 1 on the first, and with 0 on the second."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    if handlers.get(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
        if trainer.received_sigterm:
            _terminate()
    except (KeyboardInterrupt, SystemExit) as stop:
        if trainer.strategy.launcher:
            trainer.strategy.launcher.kill(getattr(signal, "SIGKILL", signal.SIGTERM))
        if isinstance(stop, SystemExit) and isinstance(stop.__context__, KeyboardInterrupt):
            raise stop.__context__ from None
        raise
    finally:
        for number, handler in handlers.items():
            if handler is not None:
                signal.signal(number, handler)


def _terminate(*signal_and_frame: object) -> NoReturn:
    raise SystemExit(TERMINATED)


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
