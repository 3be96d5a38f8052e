"""The problem and its answers. Nothing here knows about torch or file formats.

An `instance` is a `warehouse` on one of the `floors`, the `demand` for its products, the `rules` of `storage`
and the site's `practice`. A `plan` answers it with locations, batches and routes, `cost` prices it,
and `validation` checks it. `lookups` has the rules and the costs as searches read them.
`stocking` and `packing` find a first feasible answer, and `synthetic` makes instances up.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.model.aisle_maps import AisleMap, aisle_map
    from slaptorch.model.assignments import refuse, resolve_assignment
    from slaptorch.model.cost import RESTOCKING
    from slaptorch.model.days import dates_of, days_a_week, days_of, working_days
    from slaptorch.model.demand import MEASURES, Cart, Orders, Products, ranges
    from slaptorch.model.floors.aisles import AisleFloor
    from slaptorch.model.floors.base import Floor
    from slaptorch.model.floors.matrix import BLOCKED, MatrixFloor
    from slaptorch.model.floors.open import OpenFloor
    from slaptorch.model.floors.racks import DISTANCES, floor_with
    from slaptorch.model.floors.walkways import WalkwayFloor
    from slaptorch.model.holding import Holding, Sizes, holding_of
    from slaptorch.model.instance import Instance, each_instance, require_instance
    from slaptorch.model.lookups import Charges, Permits, Quotas, charged, permitted
    from slaptorch.model.new_products import newcomers, peer_groups, placed_by_rank, with_average_newcomers
    from slaptorch.model.packing import fewest_carts, in_turn
    from slaptorch.model.plan import PLAN_FORMAT, PLAN_VERSIONS, Batch, Plan, build_plan, mapping_of, walked
    from slaptorch.model.policy_walks import (
        COMBINED,
        HALF,
        IN_SEQUENCE,
        LARGEST_GAP,
        MIDPOINT,
        RETURN,
        Policy,
        Walk,
        walk_aisles,
    )
    from slaptorch.model.practice import OPTIMAL, Practice, Timing
    from slaptorch.model.sampling import sample_of
    from slaptorch.model.storage import Storage
    from slaptorch.model.synthetic import LAYOUTS, generate_instance
    from slaptorch.model.validation import as_picked, check
    from slaptorch.model.warehouse import Warehouse, natural_key
else:
    __getattr__ = front_door(__name__, __file__)
