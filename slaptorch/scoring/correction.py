"""The network that corrects a surrogate's score."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from slaptorch.runtime import InputError
from slaptorch.scoring.learned import features as qap_features
from slaptorch.scoring.route import features as route_features

NETWORK_CELLS = 128
"""About how many numbers of work space a correction takes for one candidate."""
_WIDTH = 32


class FeatureSet(NamedTuple):
    """What a network reads. The first length is the score that it corrects."""

    scorer: str  # as `solve` and `label` call it
    lengths: tuple[str, ...]
    context: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all features, in order."""
        return self.lengths + self.context


QAP_FEATURES = FeatureSet("learned", qap_features.LENGTHS, qap_features.CONTEXT)
ROUTE_FEATURES = FeatureSet("route", route_features.LENGTHS, route_features.CONTEXT)
FEATURE_SETS = {each.names: each for each in (QAP_FEATURES, ROUTE_FEATURES)}


class Correction(nn.Module):
    """A weighted sum of a candidate's lengths, in spreads of the score. A small network reads all
    features and adjusts the weights. Its inputs are bounded, so far outside the training data the
    correction stays linear. It starts at zero.
    """

    def __init__(self, seed: int = 0, reads: FeatureSet = QAP_FEATURES) -> None:
        super().__init__()
        self.reads = reads
        # Built without values, since the default initialisation would draw on torch's global generator.
        with torch.device("meta"):
            self.hidden = nn.Sequential(
                nn.Linear(len(reads.names), _WIDTH), nn.SiLU(), nn.Linear(_WIDTH, _WIDTH), nn.SiLU()
            )
            self.weights = nn.Linear(_WIDTH, len(reads.lengths))
        self.float().to_empty(device="cpu")  # as the features are, whatever torch's defaults
        generator = torch.Generator().manual_seed(int(seed))
        for name, parameter in self.named_parameters():
            if name.startswith("hidden") and parameter.dim() == 2:
                nn.init.xavier_uniform_(parameter, generator=generator)
            else:
                nn.init.zeros_(parameter)

    def forward(self, features: Tensor) -> Tensor:
        """The corrections [...] for `features` [..., F]."""
        lengths = features[..., : len(self.reads.lengths)]
        context = features[..., len(self.reads.lengths) :]
        bounded = torch.cat([torch.tanh(lengths / 3), 2 * context - 1], dim=-1)
        return (self.weights(self.hidden(bounded)) * lengths).sum(dim=-1)


def correction_by(network: nn.Module, features: Tensor) -> Tensor:
    """What `network`, ours or a user's, adds to the standardised score for `features` [..., F].

    The network is always given rows [n, F], in the type of its own weights.

    Raises:
        InputError: If it does not answer with one number for each row.
    """
    rows = features.reshape(-1, features.shape[-1])
    types = [weights.dtype for weights in network.parameters() if weights.is_floating_point()]
    answer = network(rows.to(types[0]) if types else rows)
    if not isinstance(answer, Tensor) or answer.shape not in (rows.shape[:1], (rows.shape[0], 1)):
        found = f"shape {list(answer.shape)}" if isinstance(answer, Tensor) else type(answer).__name__
        raise InputError(
            f"model must return one number for each row of features: shape [{len(rows)}] for "
            f"{list(rows.shape)}, not {found}"
        )
    return answer.reshape(features.shape[:-1])


def require_model(model: object) -> None:
    """Refuse a user's network that is not a torch module."""
    if not isinstance(model, nn.Module):
        found = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        raise InputError(f"model must be an instance of torch.nn.Module, not {found}")
