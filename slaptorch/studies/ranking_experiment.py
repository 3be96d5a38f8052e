"""The former home of `slaptorch.ranking.paper_experiment`."""

from slaptorch.ranking.paper_experiment import Findings

__all__ = ["Findings"]
