"""The gradient of the expected walk on the CPU. Each sum is taken within one of some fixed parts of the
work, so results are the same on any number of threads."""

from functools import partial

import numpy as np

from slaptorch.engine import LANES, every, greatest, load_row, new_rows, store_row
from slaptorch.runtime import Floats, ThreadPool, kernel, signed
from slaptorch.scoring.intrinsics import unsigned
from slaptorch.scoring.soft.terms import LEAST_AWAY, Recipe, WalkTerms

_PART_CELLS = 2**18  # numbers in one part: a few times what it takes to start a thread
_LEAST_AVOIDED = 1e-20  # a chance that is as good as none, and far from subnormal


def _parts(rows: int, width: int) -> list[tuple[int, int]]:
    size = LANES * max(1, _PART_CELLS // LANES // max(1, width))
    return [(start, min(start + size, rows)) for start in range(0, rows, size)]


def walk_gradient(soft: Floats, terms: WalkTerms[np.ndarray], gradient: Floats) -> None:
    """Fill `gradient` [M, C] with that of the expected walk at `soft` [M, C].

    In between, regions lie in slabs of sixteen, [R / 16, N, 16]. A slab is small enough for a cache, and one
    thread takes it through all the baskets.
    """
    rows, cells = soft.shape
    products = len(terms.trust)
    count = len(terms.weights) // LANES
    slabs = new_rows(count * products).reshape(count, products, LANES)
    slabs[:, rows:] = terms.standing.reshape(-1, count, LANES).swapaxes(0, 1)
    weights = terms.weights.reshape(count, 1, LANES)

    def multiply(recipe: Recipe[np.ndarray], source: Floats, target: Floats, part: tuple[int, int]) -> None:
        _multiply(recipe, source, target, *part, new_rows(cells + len(terms.weights)))

    def to_slopes(slab: int) -> None:
        pools = new_rows(int(terms.pool.max()) + 1)
        _slopes(terms, weights[slab], slabs[slab], new_rows(products), new_rows(len(terms.weight) + 1), pools)

    parts = _parts(rows, cells)
    is_small = len(terms.product) * len(terms.weights) < 8 * _PART_CELLS
    with ThreadPool(1 if is_small else int(terms.workers[0])) as threads:
        threads.run([partial(multiply, terms.to_regions, soft[None], slabs, part) for part in parts])
        threads.run([partial(to_slopes, slab) for slab in range(count)])
        threads.run([partial(multiply, terms.to_cells, slabs, gradient[None], part) for part in parts])


@kernel
def _multiply(
    recipe: Recipe[np.ndarray], source: Floats, target: Floats, start: int, end: int, values: Floats
) -> None:
    """Rows `start` to `end` of the product, sixteen at a time with one in each lane. `source` and `target`
    are [slabs, rows, columns of a slab], and `values` is work space."""
    inputs = source.shape[0] * source.shape[2]
    for first in range(start, end, LANES):
        lanes = min(LANES, end - first)
        for slab in range(source.shape[0]):
            block = values[slab * source.shape[2] :]
            for lane in range(lanes):
                row = source[slab, first + lane]
                for column in range(len(row)):
                    block[unsigned(column), unsigned(lane)] = row[column]
        for step in range(len(recipe.target)):
            total = every(0.0)
            for entry in range(signed(recipe.first[step]), signed(recipe.first[step + 1])):
                at = unsigned(entry)
                total = total + every(recipe.factor[at]) * load_row(values, recipe.source[at])
            store_row(values, recipe.target[step], total)
        for slab in range(target.shape[0]):
            block = values[inputs + slab * target.shape[2] :]
            for lane in range(lanes):
                row = target[slab, first + lane]
                for column in range(len(row)):
                    row[column] = block[unsigned(column), unsigned(lane)]


@kernel
def _slopes(
    terms: WalkTerms[np.ndarray], weights: Floats, slab: Floats, sums: Floats, avoids: Floats, pools: Floats
) -> None:
    """Replace the chances `slab` [N, 16] that products are in sixteen regions by the gradient with respect to
    them. The other arrays are zeros, as work space."""
    one = every(1.0)
    spare = len(avoids) - 1
    far = every(0.0)
    for product in range(len(slab)):
        pool = terms.pool[product]
        there = load_row(slab, product)
        store_row(pools, pool, load_row(pools, pool) + every(terms.near_share[product]) * there)
        far = far + every(terms.far_share[product]) * there
    for product in range(len(slab)):
        trust = every(terms.trust[product])
        near = every(terms.near[product])
        there = (
            trust * load_row(slab, product)
            + near * load_row(pools, terms.pool[product])
            + (one - trust - near) * far
        )
        store_row(slab, product, greatest(one - there, every(LEAST_AWAY)))

    for kind in range(len(terms.strangers)):
        baskets = range(signed(terms.first_basket[kind]), signed(terms.first_basket[kind + 1]))
        avoided = every(0.0)
        whole = 0.0
        for basket in baskets:
            chance = every(terms.weight[basket])
            for line in range(signed(terms.first_line[basket]), signed(terms.first_line[basket + 1])):
                chance = greatest(
                    chance * load_row(slab, unsigned(terms.product[unsigned(line)])), every(_LEAST_AVOIDED)
                )
            store_row(avoids, basket, chance)
            avoided = avoided + chance
            whole += terms.weight[basket]
        store_row(avoids, spare, avoided)
        strangers = terms.strangers[kind]
        for lane in range(LANES):
            others = max((avoids[spare, lane] / whole) ** (strangers - 1), 1e-9)
            avoids[spare, lane] = weights[0, lane] * others * strangers / terms.per_cart[kind]
        worth = load_row(avoids, spare)
        for basket in baskets:
            slope = worth * load_row(avoids, basket)
            for line in range(signed(terms.first_line[basket]), signed(terms.first_line[basket + 1])):
                product = unsigned(terms.product[unsigned(line)])
                store_row(sums, product, load_row(sums, product) + slope)

    for pool in range(len(pools)):
        store_row(pools, pool, every(0.0))
    far = every(0.0)
    for product in range(len(slab)):
        for lane in range(LANES):
            sums[product, lane] /= slab[product, lane]
        pool = terms.pool[product]
        slope = load_row(sums, product)
        store_row(pools, pool, load_row(pools, pool) + every(terms.near[product]) * slope)
        far = far + every(1 - terms.trust[product] - terms.near[product]) * slope
    for product in range(len(slab)):
        own = every(terms.trust[product]) * load_row(sums, product) + every(terms.far_share[product]) * far
        store_row(
            slab, product, own + every(terms.near_share[product]) * load_row(pools, terms.pool[product])
        )
