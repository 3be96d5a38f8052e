"""The prices of all single moves on the CPU."""

import numpy as np

from slaptorch.engine import LANES, every, load_row, new_rows, store_row
from slaptorch.runtime import Floats, Ints, inline, kernel
from slaptorch.scoring.intrinsics import as_unsigned, unsigned
from slaptorch.scoring.route.counters import DIGITS, WORD, add, new_counter, planes_of, read
from slaptorch.scoring.route.terms import MOST_COUNTED, PLANE, PriceTerms
from slaptorch.scoring.sharing import in_parts

_SECONDS_PER_STEP = 1e-9


def counts(batches: Ints, terms: PriceTerms[np.ndarray], workers: int | None) -> Ints:
    """How many products of each of `batches` [k] are in each region, as [k, R], up to what a byte holds."""
    counted = np.zeros((len(batches), len(terms.weights)), np.uint8)
    terms = as_unsigned(terms)
    steps = len(terms.product) / len(terms.first_product) * len(terms.region) / len(terms.inside)
    in_parts(
        lambda rows: _count(terms, batches[rows], counted[rows]),
        len(batches),
        _SECONDS_PER_STEP * steps,
        workers,
    )
    return counted


def gains(products: Ints, terms: PriceTerms[np.ndarray], workers: int | None) -> Floats | None:
    """What each of `products` [k] would add by going to each cell, as [k, C]. None for too many batches."""
    planes = planes_of(terms.inside)
    batches = len(terms.first_product) - 1
    terms = as_unsigned(terms)
    if batches >= 2**DIGITS:
        return None
    entered = new_rows(2 * len(planes) * batches).reshape(batches, 2 * len(planes), LANES)
    in_parts(
        lambda rows: _mark(terms, planes, terms.first_product[rows.start : rows.stop + 1], entered[rows]),
        batches,
        _SECONDS_PER_STEP * 4 * len(planes) * len(terms.product) / max(1, batches),
        workers,
    )
    prices = np.empty((len(products), len(terms.inside)), terms.weights.dtype)
    weights = terms.weights.astype(np.float32)

    def fill(rows: slice) -> None:
        space = *new_counter(), new_rows(PLANE * len(planes)), new_rows(len(terms.inside))
        _price(terms, planes, entered, weights, products[rows], *space, prices[rows])

    steps = 8 * len(planes) * (PLANE + len(terms.batch) / max(1, len(terms.cells)))
    in_parts(fill, len(products), _SECONDS_PER_STEP * steps, workers, LANES)
    return prices


@kernel
def _count(terms: PriceTerms[np.ndarray], batches: Ints, counted: Ints) -> None:
    for row, batch in enumerate(batches):
        for entry in range(terms.first_product[batch], terms.first_product[batch + 1]):
            cell = terms.cells[terms.product[unsigned(entry)]]
            for region in terms.region[terms.first_region[cell] : terms.first_region[cell + 1]]:
                counted[row, region] += counted[row, region] < MOST_COUNTED


@kernel
def _mark(terms: PriceTerms[np.ndarray], planes: Ints, first: Ints, entered: Floats) -> None:
    """For each batch and plane, note the regions that hold one product or more, and two or more."""
    for batch in range(len(entered)):
        for plane in range(len(planes)):
            once, twice = every(0), every(0)
            for product in terms.product[first[batch] : first[batch + 1]]:
                own = load_row(planes[plane], terms.cells[product])
                once, twice = once | own, twice | once & own
            store_row(entered[batch], 2 * plane, once)
            store_row(entered[batch], 2 * plane + 1, twice)


@kernel
def _price(
    terms: PriceTerms[np.ndarray],
    planes: Ints,
    entered: Floats,
    weights: Floats,
    products: Ints,
    digits: Floats,
    shared: Floats,
    by_region: Floats,
    by_cell: Floats,
    prices: Floats,
) -> None:
    """Fill `prices` [k, C], with a product in each lane. `digits` to `by_cell` are work space."""
    for start in range(0, len(products), LANES):
        lanes = min(LANES, len(products) - start)
        for lane in range(lanes):
            for plane in range(len(planes)):
                batches = _count_shared(terms, planes, entered, products[start + lane], plane, digits, shared)
                for word in range(LANES):
                    for bit in range(WORD):
                        by_region[unsigned(PLANE * plane + WORD * word + bit), lane] = (
                            batches - shared[bit, word]
                        )
        for region in range(len(weights)):
            store_row(by_region, region, load_row(by_region, region) * every(weights[region]))
        for cell in range(len(by_cell)):
            cost = every(0)
            for region in terms.region[terms.first_region[cell] : terms.first_region[cell + 1]]:
                cost = cost + load_row(by_region, region)
            store_row(by_cell, cell, cost)
        for lane in range(lanes):
            now = by_cell[terms.cells[products[start + lane]], lane]
            for cell in range(len(by_cell)):
                prices[start + lane, cell] = by_cell[cell, lane] - now


@inline
def _count_shared(
    terms: PriceTerms[np.ndarray],
    planes: Ints,
    entered: Floats,
    product: int,
    plane: int,
    digits: Floats,
    shared: Floats,
) -> np.float32:
    """Count in `shared` how many of a product's batches have another in each region, and return all."""
    own = load_row(planes[plane], terms.cells[product])
    batches = terms.batch[terms.first_batch[product] : terms.first_batch[product + 1]]
    for earlier, batch in enumerate(batches):
        once = load_row(entered[batch], 2 * plane)
        twice = load_row(entered[batch], 2 * plane + 1)
        add(digits, earlier, twice | once ^ own)
    read(digits, len(batches), shared)
    return np.float32(len(batches))
