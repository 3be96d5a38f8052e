"""`solve`: giving locations to the products that have none.

`solving` checks the request, and `strategy` chooses a method. There are three drivers. `slotting` is the one
search on a soft assignment. `joint` anneals locations, batches and routes together. `loop` pays true costs
for what `trials` proposes by screening, by a `descent` or by `learning`; `ask_tell` leaves the paying to the
user. All report a `result`, and `many` runs several at once.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.search.ask_tell import AskTell
    from slaptorch.search.baseline import aisle_limit_cost, random_slotting
    from slaptorch.search.comparing import (
        FEWEST_MEASURED_DAYS,
        Measurement,
        compare,
        costs_with,
        quick_batching,
    )
    from slaptorch.search.many import for_executor, solve_many, solve_seed
    from slaptorch.search.prices import Mix
    from slaptorch.search.problem import Effort, SlottingProblem
    from slaptorch.search.result import Evaluation, Learning, Result, Screening
    from slaptorch.search.routes import SampleRoutes
    from slaptorch.search.scoring import ScorerChoice
    from slaptorch.search.slotting import (
        Found,
        OwnScorer,
        Search,
        compile_search,
        detail_for,
        first_mix,
        one_torch_thread,
    )
    from slaptorch.search.solving import solve
    from slaptorch.search.tensor_scoring import named_scorer
else:
    __getattr__ = front_door(__name__, __file__)
