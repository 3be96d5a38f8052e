"""The largest inputs slaptorch takes. Each is checked before the memory it guards is allocated."""

from slaptorch.runtime.errors import InputError

LIMITS = {
    "bytes in a file": 2**30,
    "rows in a table": 20_000_000,
    "cells in a table": 400_000_000,
    "orders": 5_000_000,
    "order lines": 20_000_000,
    "products": 200_000,
    "locations": 200_000,
    # Four bytes a pair make 6.4 GB; routes also store these indices in 16 bits.
    "distinct coordinates": 40_000,
    "locations in a distance matrix": 5_000,
    "points under floor distances": 3_000,
    "rack corners": 8_000,
    "junctions": 8_000,
    "pairs of products to slot within orders": 2 * 10**8,
    "cells of routes (batches x stops of the longest)": 10**8,
    "cells of candidates (candidates x products)": 2**29,
}


def require_within(what: str, amount: int) -> None:
    """Refuse an `amount` above the limit named `what`."""
    if amount > LIMITS[what]:
        raise InputError(
            f"{amount:,} {what} are more than the limit of {LIMITS[what]:,}; work on a part at a time"
        )
