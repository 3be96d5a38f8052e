"""The numbers that tune `solve`'s methods. Shares are of the budget, unless said otherwise."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Choice:
    """From what size the descent is the default method."""

    least_products: int = 400  # to slot, and ordered; with fewer, annealing gets through them often enough
    least_share: float = 0.2  # of the order lines; with less, the time gains more in batching
    least_seconds: float = 4.0  # that pay for fitting the route scorer


@dataclass(frozen=True)
class Joint:
    """How the joint search spends the budget."""

    most_screening: float = 0.15
    batching: float = 0.15  # the last of the budget, where batching alone is the stronger search


@dataclass(frozen=True)
class Descent:
    """How the descent spends the budget."""

    annealing: float = 0.35  # of the time left
    first_walk_end: float = 0.5
    loop_end: float = 0.88
    confirming: float = 0.04
    confirming_batchings: int = 2  # the least time for that, in first batchings
    steps: int = 4  # of each later walk
    patience: int = 3  # proposals in a row that SBI turns down, after which the scorer has no more to say


@dataclass(frozen=True)
class Steps:
    """How many moves one step downhill draws and makes, and when steps of a kind have run dry."""

    moves_for_each_product: int = 32
    cpu_lot: int = 2**16  # the most moves that are drawn at once
    gpu_lot: int = 2**21
    copied_lot: int = 2**10  # for a scorer that needs whole candidates
    most_kept: int = 2**14  # of the moves that gain
    picking_rounds: int = 4  # in which those that share no location are picked from them
    most_misses: int = 3  # priced steps that gain too little; one may have overshot
    least_gain: float = 2e-4  # of the score; a smaller step is not worth another of its kind


@dataclass(frozen=True)
class Loop:
    """How the loop on a true cost spends the budget."""

    most_evaluation_work: float = 2e7
    least_evaluations: int = 40  # on each core, if the budget is short
    most_screening: float = 0.1  # of the time left, for each draw
    batching: tuple[float, float] = (0.1, 0.7)  # the least and the greatest share for the winner
    batching_after_descent: tuple[float, float] = (0.1, 0.2)  # priced moves gain more than batching would
    usual_evaluations: int = 100  # what `AskTell` plans for, since it is not told how many will come
    most_stale_rounds: int = 8  # with nothing new, beyond one for each candidate so far
    nearby_moves: tuple[int, ...] = (2, 3, 5, 9)  # from the best, once a method has run dry
    nearby_draws: int = 256


@dataclass(frozen=True)
class Learn:
    """How the method "anneal" proposes and learns."""

    level: float = 1 / 8  # of detail
    mixing_iterations: int = 2
    steps: int = 8  # of each annealing
    whole_noise: tuple[float, float] = (0.01, 0.06)  # on each price, as a share of how much a product's vary
    near_noise: tuple[float, float] = (0.03, 0.4)
    whole_first: int = 24  # proposals that are all whole annealings, unless an earlier run has learned
    whole_every: int = 4  # and from then on
    near_products: tuple[int, int] = (10, 120)  # the fewest and the most that are slotted anew
    near_tries: int = 4  # of which the one with the lowest score is proposed
    near_effort: float = 0.02
    most_repeats: int = 3  # proposals in a row that are not new, after which random moves take over
    shared_spread: float = 0.15  # of the prior, for a feature of the whole floor
    area_spread: float = 0.05  # and for all those of one kind for single areas
    boldness: float = 0.8  # of the spread that the costs so far leave to the weights
    fresh_correction: float = 0.35  # the weight of a step's corrections, against those before
    fewest_costs: int = 4
    loss_weight: float = 4.0  # for each cost, against the prior
    fitting_steps: int = 12
    fitting_rate: float = 0.4


@dataclass(frozen=True)
class SideWork:
    """What any method spends on work beside its search."""

    settling: float = 0.05  # choosing among a product's bins
    last_batching: float = 0.1  # of the loop's winner, given a time limit
    last_batching_iterations: int = 10  # and given none
    last_joint_iterations: int = 100  # the same for annealing everything from it


CHOICE = Choice()
JOINT = Joint()
DESCENT = Descent()
STEPS = Steps()
LOOP = Loop()
LEARNING = Learn()
SIDE_WORK = SideWork()
