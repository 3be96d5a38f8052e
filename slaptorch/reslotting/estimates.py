"""What each chain saves by the surrogate, with the better chains made before it."""

import numpy as np

from slaptorch.engine.relocation.table_search import chains_of
from slaptorch.reslotting.cost_tables import CostTables
from slaptorch.runtime.arrays import Floats, Ints


def chain_savings(
    tables: CostTables, prior: float, before: Ints, after: Ints, groups: int
) -> list[tuple[Ints, float]]:
    """The products of each chain from `before` to `after`, with its saving in `Warehouse.unit`s.

    A route is spared a far aisle only once all its products have left it, and then the price of each of them
    credits it with all of that. So prices are taken anew after each of a few `groups` of chains, and a chain
    gets the mean of those before and after its group.
    """

    def gain(chain: Ints, costs: Floats) -> float:
        return float(
            (costs[chain, tables.cell[before[chain]]] - costs[chain, tables.cell[after[chain]]]).sum()
        )

    at, table, savings = before.copy(), tables(before, prior).costs, list[float]()
    chains = sorted(chains_of(before, after), key=lambda chain: -gain(chain, table) / len(chain))
    # The first chains change the most, so their groups are the smallest.
    for end in np.unique(np.ceil(np.linspace(0, 1, groups + 1)[1:] ** 1.5 * len(chains))):
        group = chains[len(savings) : int(end)]
        for chain in group:
            at[chain] = after[chain]
        earlier, table = table, tables(at, prior).costs
        savings += [(gain(chain, earlier) + gain(chain, table)) / 2 for chain in group]
    return list(zip(chains, savings, strict=True))
