"""The searches on the true cost, the distance walked. They run on the CPU, and never load torch.

`routing` finds the way of one cart, and `batching` decides which orders share one: together they are the
solver that the paper calls SBI, and `evaluation` offers it as `evaluate`. `relocation` moves products by a
table of prices. `strategy` chooses among the algorithms, and `core` has the arrays and the tuning numbers
that they share.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.engine.batching.annealing.annealer import effort_of, routed
    from slaptorch.engine.batching.annealing.multistart import MultiStart
    from slaptorch.engine.batching.batcher import Batcher
    from slaptorch.engine.batching.construction import batching_of, seed_solution, unrouted, visits_of
    from slaptorch.engine.batching.rounds import (
        batching_for,
        carried_over,
        first_batching,
        rebatch,
        round_work,
        routed_as,
    )
    from slaptorch.engine.batching.scattered import with_bins_settled, with_nearest_bins
    from slaptorch.engine.batching.space import Movable, SearchSpace
    from slaptorch.engine.batching.waves import joined
    from slaptorch.engine.core.arrays import Problem
    from slaptorch.engine.core.lanes import (
        LANES,
        every,
        greatest,
        load_row,
        lowest_bit,
        new_rows,
        store_row,
        where_bit,
    )
    from slaptorch.engine.core.parameters import COOLING, PACING
    from slaptorch.engine.core.problem import bare_problem_of, problem_of, with_charges, with_targets
    from slaptorch.engine.core.random import below, new_rng, uniform
    from slaptorch.engine.core.shelves import count_load, keeps_quotas
    from slaptorch.engine.core.state import Solution
    from slaptorch.engine.core.work import ITERATION_WORK, WORK_PER_SECOND, work_left
    from slaptorch.engine.evaluation import evaluate, evaluate_potential
    from slaptorch.engine.plans import batch_costs, batch_distances, cost_of, plan_of, shortest
    from slaptorch.engine.potential import Potential, potential_of
    from slaptorch.engine.relocation.detours import Detours
    from slaptorch.engine.relocation.table_search import STEPS, TableSearch, chains_of, compile_table_search
    from slaptorch.engine.relocation.tables import Table
    from slaptorch.engine.strategy import batching_space
    from slaptorch.engine.warm_up import compile_ahead, compile_kernels
else:
    __getattr__ = front_door(__name__, __file__)
