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
OWN_FEATURES = FeatureSet("own", (), ("own",))  # whatever a user computes, for `NetworkScorer`
FEATURE_SETS = {each.names: each for each in (QAP_FEATURES, ROUTE_FEATURES, OWN_FEATURES)}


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
    answer = network(rows.to(weights_type(network) or rows.dtype))
    return one_each(answer, rows.shape[0], "row of features").reshape(features.shape[:-1])


def weights_type(network: nn.Module) -> torch.dtype | None:
    """The type of the network's first floating-point weights, if it has any."""
    types = [weights.dtype for weights in network.parameters() if weights.is_floating_point()]
    return types[0] if types else None


def one_each(answer: object, count: int, noun: str) -> Tensor:
    """A network's `answer` as a tensor [count], provided that it has one number for each `noun`."""
    if not isinstance(answer, Tensor) or answer.shape not in ((count,), (count, 1)):
        found = f"shape {list(answer.shape)}" if isinstance(answer, Tensor) else type(answer).__name__
        raise InputError(f"model must return one number for each {noun}: shape [{count}], not {found}")
    return answer.reshape(count)


def require_model(model: object) -> None:
    """Refuse a user's network that is not a torch module."""
    if not isinstance(model, nn.Module):
        found = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        raise InputError(f"model must be an instance of torch.nn.Module, not {found}")
