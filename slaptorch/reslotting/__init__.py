"""`reslot`: choosing moves in a stocked warehouse, and measuring what they save.

`entry` has the whole of it from top to bottom, and the other files are its steps. `demand` forecasts the
picks, `frequency` is the rule to beat, and `refining` improves the moves for a few known orders. `moves`
orders them into chains that can be carried out, and `doubts` says whether they clearly pay. `rounds` does all
that week after week over a history, as `replay`. `wording` spells amounts for people, and is imported as a
whole.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.reslotting.doubts import advises_against
    from slaptorch.reslotting.entry import reslot
    from slaptorch.reslotting.moves import Chain, Move, move_rows
    from slaptorch.reslotting.result import Comparison, Reslotting, Validation
    from slaptorch.reslotting.rounds.entry import replay
    from slaptorch.reslotting.rounds.result import Habit, Outcome, Period, Replay
else:
    __getattr__ = front_door(__name__, __file__)
