"""A scorer that is wholly a user's: their own features of a candidate, and their network on those."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.model import Instance, require_instance
from slaptorch.runtime import InputError, PathLike
from slaptorch.scoring.checkpoint import model_for
from slaptorch.scoring.correction import NETWORK_CELLS, OWN_FEATURES, one_each, weights_type
from slaptorch.scoring.tensors import in_chunks, require_in_range, require_indices

Describer: TypeAlias = Callable[[Tensor], Any]
"""A function from candidates [n, M] of one instance to the arguments of a network."""
FeatureMaker: TypeAlias = Callable[[Instance], Describer]


class NetworkScorer(nn.Module):
    """Scores candidates by your own network on your own features, such as a set or graph network that sees
    each product where the candidate puts it. The network's answer is the whole score; lower is better.

    Args:
        instance: The problem whose candidates are scored.
        model: A network from the features of n candidates to their scores [n] or [n, 1]. It is put in
            evaluation mode, and becomes a part of the scorer.
        features: A function or class that is called once with the instance. What it gives is called with
            int64 candidates [n, M], and returns the arguments of `model`: a tensor of any shape, a tuple of
            them, or a dictionary of keyword arguments. They are moved to the scorer's device, and floats
            get the type of the network's weights.
        checkpoint: A file from `slaptorch.ranking.train`, with weights for `model`. Without it, the network
            is taken as it is.

    Raises:
        InputError: If `model` or `features` is of the wrong kind, or the checkpoint is for another network.
    """

    anchor: Tensor  # empty; it follows `to(device)`, even if the network has no weights

    def __init__(
        self,
        instance: Instance,
        *,
        model: nn.Module,
        features: FeatureMaker,
        checkpoint: PathLike | None = None,
    ) -> None:
        require_instance(instance)
        super().__init__()
        self.features = describer_of(instance, features)
        self.network = model_for(OWN_FEATURES, checkpoint, model).eval()
        self._products = len(instance.to_slot)
        self._locations = len(instance.locations)
        device = next((weights.device for weights in model.parameters()), torch.device("cpu"))
        self.register_buffer("anchor", torch.empty(0, device=device), persistent=False)
        if isinstance(self.features, nn.Module):
            self.features.to(device)

    def forward(self, candidates: Tensor) -> Tensor:
        """Score whole candidates.

        Args:
            candidates: [n, M] indices into `instance.locations`, on the scorer's device.

        Returns:
            [n] scores.

        Raises:
            InputError: For a wrong shape, type or device, an index out of range, or a bad answer from your
                features or your network.
        """
        require_indices("candidates", candidates, self._products, self.anchor.device)
        require_in_range(candidates, self._locations)

        def scores(rows: Tensor) -> Tensor:
            return Inputs.of(self.features, rows).to(rows.device).scores_by(self.network)

        return in_chunks(scores, candidates, NETWORK_CELLS * self._products)


def describer_of(instance: Instance, features: FeatureMaker) -> Describer:
    """What a user's `features` give for an instance, provided that both can be called."""
    describer = features(instance) if callable(features) else features
    if not callable(describer):
        raise InputError(
            "features must take an instance and give a function of its candidates, not "
            f"{type(describer).__name__}"
        )
    return describer


class Inputs:
    """The arguments with which a user's network scores `count` candidates of one instance."""

    def __init__(self, count: int, positional: tuple[Any, ...], named: Mapping[str, Any]) -> None:
        self.count = count
        self.positional = positional
        self.named = named

    @classmethod
    def of(cls, describer: Describer, candidates: Tensor) -> "Inputs":
        """What `describer` gives for `candidates` [n, M], with numpy arrays as tensors."""
        given = describer(candidates.to(torch.int64, copy=True))
        if isinstance(given, Mapping):
            inputs = cls(len(candidates), (), given)
        else:
            inputs = cls(len(candidates), given if isinstance(given, tuple) else (given,), {})
        return inputs._each(_as_argument)

    def to(self, device: torch.device, **options: Any) -> "Inputs":
        """A copy on `device`. Lightning moves a batch by this method."""
        return self._each(lambda value: value.to(device, **options))

    def scores_by(self, network: nn.Module) -> Tensor:
        """The scores [n] that `network` gives; lower is better."""
        dtype = weights_type(network) or torch.get_default_dtype()

        def cast(value: Any) -> Any:
            return value.to(dtype) if isinstance(value, Tensor) and value.is_floating_point() else value

        inputs = self._each(cast)
        return one_each(network(*inputs.positional, **inputs.named), self.count, "candidate")

    def _each(self, change: Callable[[Any], Any]) -> "Inputs":
        named = {name: change(value) for name, value in self.named.items()}
        return Inputs(self.count, tuple(map(change, self.positional)), named)


def _as_argument(value: Any) -> Any:
    """A tensor; or any other object that can move to a device, such as a graph library's batch."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return torch.from_numpy(value.copy())
    if not hasattr(value, "to"):
        raise InputError(
            f"features must give a tensor, or a tuple or a dictionary of tensors, not {type(value).__name__}"
        )
    return value
