"""The network that corrects the QAP score."""

import torch
from torch import Tensor, nn

from slaptorch.scoring.features import FEATURES, LENGTHS

_WIDTH = 32


class Correction(nn.Module):
    """A weighted sum of a candidate's lengths, in spreads of the QAP score. A small network reads all
    features and adjusts the weights. Its inputs are bounded, so far outside the training data the
    correction stays linear. It starts at zero.
    """

    def __init__(self, seed: int = 0) -> None:
        super().__init__()
        # Built without values, since the default initialisation would draw on torch's global generator.
        with torch.device("meta"):
            self.hidden = nn.Sequential(
                nn.Linear(len(FEATURES), _WIDTH), nn.SiLU(), nn.Linear(_WIDTH, _WIDTH), nn.SiLU()
            )
            self.weights = nn.Linear(_WIDTH, len(LENGTHS))
        self.float().to_empty(device="cpu")  # as the features are, whatever torch's defaults
        generator = torch.Generator().manual_seed(int(seed))
        for name, parameter in self.named_parameters():
            if name.startswith("hidden") and parameter.dim() == 2:
                nn.init.xavier_uniform_(parameter, generator=generator)
            else:
                nn.init.zeros_(parameter)

    def forward(self, features: Tensor) -> Tensor:
        """[...] corrections for `features` [..., len(FEATURES)]."""
        lengths, context = features[..., : len(LENGTHS)], features[..., len(LENGTHS) :]
        bounded = torch.cat([torch.tanh(lengths / 3), 2 * context - 1], dim=-1)
        return (self.weights(self.hidden(bounded)) * lengths).sum(dim=-1)

    def corrected(self, features: Tensor) -> Tensor:
        """[...] the standardised QAP score plus its correction. Lower is better."""
        return features[..., LENGTHS.index("qap")] + self(features)
