"""What this machine's cores can gather and stream at best, to hold the scoring kernels against."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import torch
from common import median_seconds, parser, table


@numba.njit(nogil=True, fastmath=True)
def gather(values: np.ndarray, indices: np.ndarray, passes: int) -> float:
    """The sum of the `values` at `indices` [n, 4]. No read waits for another."""
    a = b = c = d = np.float32(0)
    for _ in range(passes):
        for row in range(len(indices)):
            a, b = a + values[indices[row, 0]], b + values[indices[row, 1]]
            c, d = c + values[indices[row, 2]], d + values[indices[row, 3]]
    return a + b + c + d


@numba.njit(nogil=True)
def stream(words: np.ndarray, passes: int) -> int:
    """The union of all `words`, in vector instructions."""
    total = 0
    for turn in range(passes):
        for position in range(len(words) - turn % 2):
            total |= words[position]
    return total


if __name__ == "__main__":
    parser(__doc__).parse_args()
    rng, cores = np.random.default_rng(0), torch.get_num_threads()
    small, large = np.ones(2**10, np.float32), np.ones(2**26, np.float32)
    near, far = (
        rng.integers(2**10, size=(2**10, 4), dtype=np.uint16),
        rng.integers(2**26, size=(2**20, 4), dtype=np.uint32),
    )
    cases = {
        "Gathers from 4 KB": (near.size * 10_000, gather, small, near, 10_000),
        "Gathers from 256 MB": (far.size, gather, large, far, 1),
        "64-byte rows, in order from 48 KB": (768 * 20_000, stream, large.view(np.int64)[: 768 * 8], 20_000),
        "64-byte rows, in order from 256 MB": (large.nbytes / 64, stream, large.view(np.int64), 1),
    }
    with ThreadPoolExecutor(cores) as threads:
        rows = [
            (
                name,
                cores
                * count
                / 1e6
                / median_seconds(
                    lambda call=call: list(threads.map(lambda _: call[0](*call[1:]), range(cores)))
                ),
            )
            for name, (count, *call) in cases.items()
        ]
    table((f"On {cores} cores", "Millions a second"), [(name, f"{rate:,.0f}") for name, rate in rows])
