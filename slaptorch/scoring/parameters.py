"""The numbers that tune the scorers' set-up. Work is in the engine's units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shapes:
    """Which regions of the floor the route scorer tries, and how their weights are fitted."""

    most_cells: int = 1024  # beyond this many points, neighbours share a cell
    most_clusters: int = 400
    most_regions: int = 256  # besides the balls; scoring takes time in proportion
    rings: int = 32  # around the depots
    corners: int = 4
    slices: int = 24  # between two corners
    depths: int = 4  # within a sub-aisle
    # A ball is the neighbourhood of one cell. These are the cells in a typical one, for each radius tried.
    ball_sizes: tuple[int, ...] = 3, 5, 7, 9, 13, 19, 29
    lone_stops: float = 0.05  # as a share of the routes, so that a few of them outweigh the ridge
    ridge: float = 1e-3  # of the number of routes; spreads weight over regions that they cannot tell apart
    ball_ridge: float = 1e-2


@dataclass(frozen=True)
class Fitting:
    """The routes that the route scorer is fitted on, and the batchings that it scores under."""

    sampled_orders: int = 1500
    sampled_lines: int = 40_000
    routes: int = 4000  # about ten for each region that might be kept; twice that with balls
    assignments: tuple[int, int] = 8, 96  # the fewest and the most that they come from
    blurs: tuple[float, ...] = 0.3, 1.0, 30.0  # how far those stray from pick frequency; the last is random
    solved: int = 8  # batchings by SBI, where the sample is the whole instance
    solving_work: float = 4e7
    calibrating_work: float = 4e8
    slope_doubt: float = 0.1  # assignments closer than this share of their cost say little about a slope
    settling_iterations: int = 50  # for choosing among a product's bins
    batchings: tuple[int, int] = 2, 12  # the fewest and the most to score under
    batched_orders: int = 100_000  # summed over them
    size_blur: float = 0.7  # in those, an order's size counts with a random factor between this and 1
    # The share of their batches that is broken up into pairs. Good batching gains most where routes differ,
    # and nothing where every order walks far; small batches tell the two apart.
    paired: float = 0.17


@dataclass(frozen=True)
class References:
    """The batchings whose routes the learned scorer reads. Each has its quirks, so more of them rank better,
    and as many are made as the work affords."""

    count: tuple[int, int] = 16, 64  # the fewest and the most
    total_work: float = 6.5e8
    most_work: float = 1.5e7  # for one
    most_cells: int = 2**25  # references x products to slot x open locations
    fewest: int = 4  # however many cells they take


SHAPES = Shapes()
FITTING = Fitting()
REFERENCES = References()
