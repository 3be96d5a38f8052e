"""A network and a ranking loss as a `LightningModule`."""

from collections.abc import Sequence
from typing import Any

import lightning
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from slaptorch.ranking.digests import name_of
from slaptorch.ranking.losses import LOSSES
from slaptorch.ranking.metrics import ndcg
from slaptorch.ranking.recipe import Recipe
from slaptorch.runtime import InputError, PathLike, require_choice
from slaptorch.scoring import (
    FEATURE_SETS,
    OWN_FEATURES,
    Correction,
    Inputs,
    correction_by,
    model_for,
    network_for,
    save_network,
    shipped_checkpoint,
)

_FEATURES = {reads.scorer: reads for reads in FEATURE_SETS.values()}
_WEIGHT_DECAY = 0.05


class RankingModule(lightning.LightningModule):
    """Trains a scorer's network on batches of a `RankingDataset`, under any `Trainer`. It logs `train_loss`,
    `val_ndcg` and `test_ndcg`.

    Args:
        model: Your own network from features [..., F] to corrections [...], which are added to the
            standardised score of the plain scorer; lower is better. By default, the built-in network. On
            your own features it gives the whole score, as for `NetworkScorer`.
        recipe: Gives the loss, the learning rate, and the seed of the built-in network.
        start: A checkpoint with the weights to start from, or "learned" for the shipped one.
        scorer: Whose features the lists hold: the dataset's `scorer`.

    Attributes:
        network: `model` itself, or the built-in network.

    Raises:
        InputError: If `model` is no torch module, or `start` is for another network or scorer.
    """

    def __init__(
        self,
        model: nn.Module | None = None,
        *,
        recipe: Recipe | None = None,
        start: PathLike | None = None,
        scorer: str = "learned",
    ) -> None:
        super().__init__()
        require_choice("scorer", scorer, _FEATURES)
        self._recipe = recipe or Recipe()
        self._reads = _FEATURES[scorer]
        self._loss = self._recipe.loss if callable(self._recipe.loss) else LOSSES[self._recipe.loss]
        checkpoint = shipped_checkpoint() if start == "learned" else start
        if model is not None:
            self.network = model_for(self._reads, checkpoint, model)
        elif self._reads == OWN_FEATURES:
            raise InputError("your own features need your own network: pass it as `model`")
        elif checkpoint is not None:
            self.network = network_for(self._reads, checkpoint).requires_grad_(True)
        else:
            self.network = Correction(self._recipe.seed, self._reads)

    def forward(self, features: Tensor | Sequence[Inputs]) -> Tensor:
        """Scores [...] for `features` [..., F], as metrics and losses take them: the highest ranks first.
        For a dataset's own features, they are [lists, n], padded to the longest of those lists."""
        if isinstance(features, Tensor) == (self._reads == OWN_FEATURES):
            raise InputError(
                f"these features are not for the scorer {self._reads.scorer!r}; pass the dataset's `scorer` "
                "to RankingModule"
            )
        if not isinstance(features, Tensor):
            return -pad_sequence([inputs.scores_by(self.network) for inputs in features], batch_first=True)
        if features.shape[-1] != len(self._reads.names):
            raise InputError(
                f"the {self._reads.scorer} scorer has {len(self._reads.names)} features, not "
                f"{features.shape[-1]}; pass the dataset's `scorer` to RankingModule"
            )
        return -(features[..., 0] + correction_by(self.network, features))

    def scores_of(self, features: Tensor | Sequence[Inputs], length: int) -> Tensor:
        """The scores [lists, length] of a batch whose lists are padded to that length."""
        scores = self(features)
        return nn.functional.pad(scores, (0, length - scores.shape[-1]))

    def save(self, path: PathLike, **notes: Any) -> None:
        """Write the network as it is now to a checkpoint for its scorer, with any JSON `notes`."""
        loss = self._recipe.loss
        recipe = vars(self._recipe) | {"loss": name_of(loss) if callable(loss) else loss}
        save_network(path, self.network, {"recipe": recipe, **notes}, self._reads)

    def on_fit_start(self) -> None:
        if not any(weights.requires_grad for weights in self.network.parameters()):
            raise InputError("model has no parameters that require a gradient, so there is nothing to train")
        if not self.network.training:  # A scorer leaves it so, and Lightning would not change that.
            self.network.train()

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        features, relevance, mask = batch
        losses = self._loss(self.scores_of(features, mask.shape[-1]), relevance, mask=mask)
        if not isinstance(losses, Tensor) or not losses.requires_grad:
            found = "a tensor without one" if isinstance(losses, Tensor) else type(losses).__name__
            raise InputError(f"loss must return a tensor with a gradient towards the scores, not {found}")
        loss = losses.mean()
        self.log(
            "train_loss", loss.float(), on_step=False, on_epoch=True, batch_size=len(mask), sync_dist=True
        )
        return loss

    def validation_step(self, batch: Sequence[Tensor]) -> None:
        self._log_ndcg("val_ndcg", *batch)

    def test_step(self, batch: Sequence[Tensor]) -> None:
        self._log_ndcg("test_ndcg", *batch)

    def predict_step(self, batch: Sequence[Tensor]) -> Tensor:
        return self(batch[0])

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # float16 rounds AdamW's usual epsilon to 0, and so its first step would divide 0 by 0.
        is_half = any(weights.dtype == torch.float16 for weights in self.parameters())
        return torch.optim.AdamW(
            self.parameters(),
            lr=self._recipe.learning_rate,
            eps=1e-3 if is_half else 1e-8,
            weight_decay=_WEIGHT_DECAY,
        )

    def _log_ndcg(self, name: str, features: Tensor, relevance: Tensor, mask: Tensor) -> None:
        value = ndcg(self.scores_of(features, mask.shape[-1]), relevance, mask=mask).mean()
        self.log(name, value, prog_bar=True, batch_size=len(mask), sync_dist=True)
