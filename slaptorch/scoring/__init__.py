"""Drawing candidates, and scoring thousands of them at once with torch, on any device.

`candidates` draws them. `qap`, `learned` and `route` are the three scorers: each has a reference in plain
torch, and `operators` lets fused kernels stand in for it. `around` scores a few moves from a base without
making the candidates. `correction` and `checkpoint` hold the trained networks. `network` is a scorer of a
user's own parts.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.scoring.around import Around, applied
    from slaptorch.scoring.candidates.moves import QuotaGuard, generate_moves, moves_from
    from slaptorch.scoring.candidates.placement import placement_seconds
    from slaptorch.scoring.candidates.sampler import (
        Sampler,
        assignment_near,
        compile_sampler,
        generate_candidates,
        require_placement,
    )
    from slaptorch.scoring.checkpoint import (
        load_network,
        model_for,
        network_for,
        save_network,
        shipped_checkpoint,
        weights_of,
    )
    from slaptorch.scoring.correction import (
        FEATURE_SETS,
        OWN_FEATURES,
        QAP_FEATURES,
        ROUTE_FEATURES,
        Correction,
        correction_by,
    )
    from slaptorch.scoring.kernel_checks import (
        KernelCheck,
        check_kernels,
        compile_for,
        describe_device,
        find_device,
    )
    from slaptorch.scoring.learned.scorer import LearnedScorer, features_of, orders_by_wave, set_up_seconds
    from slaptorch.scoring.network import FeatureMaker, Inputs, NetworkScorer, describer_of
    from slaptorch.scoring.operators import reference_only
    from slaptorch.scoring.qap.cpu_kernels import qap_sums
    from slaptorch.scoring.qap.matrices import qap_cost
    from slaptorch.scoring.qap.scorer import QAPScorer
    from slaptorch.scoring.qap.terms import qap_seconds, qap_terms
    from slaptorch.scoring.route.batchings import batch_contents, by_size, stacked
    from slaptorch.scoring.route.model import (
        RouteModel,
        route_seconds,
        search_model,
        search_model_seconds,
        search_regions,
    )
    from slaptorch.scoring.route.regions import Regions, spread_over
    from slaptorch.scoring.route.scorer import RouteScorer
    from slaptorch.scoring.soft.assignments import round_soft, sinkhorn
    from slaptorch.scoring.soft.cells import Cells, numbered
    from slaptorch.scoring.soft.walk import Baskets, Draws, ExpectedWalk, Floor
    from slaptorch.scoring.tensor_files import read_tensors, write_tensors
    from slaptorch.scoring.tensors import (
        Device,
        Scorer,
        require_in_range,
        require_indices,
        scores_by,
    )
else:
    __getattr__ = front_door(__name__, __file__)
