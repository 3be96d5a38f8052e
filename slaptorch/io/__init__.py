"""From users' files and arrays to instances, and back.

`sources` finds out what a path holds. The paper's files are read by `benchmark`, and `arrays` takes numpy and
torch data. A site's own exports go through `sheets`, which turns any file into cells, and then `tables`,
which finds out what the cells mean. `plans` reads stored plans and assignments, and `moves` takes a
ticked move list back into the product table.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.io.arrays import Arrays, from_arrays, to_arrays
    from slaptorch.io.benchmark.writer import write_assignment, write_benchmark
    from slaptorch.io.collections import (
        find_instances,
        instances_at,
        layout_name,
        read_for_records,
        sample_instances,
    )
    from slaptorch.io.inspection import Inspection, inspect_input
    from slaptorch.io.last_moves import read_last_moves, record_last_moves
    from slaptorch.io.moves.applying import Applied, ApplyOptions, apply_move_list
    from slaptorch.io.moves.lists import COLUMNS, DESCRIPTION, DONE, REASON, Column, MoveSheet, read_move_list
    from slaptorch.io.moves.stock import StockedSite
    from slaptorch.io.moves.tally import Tally, numbered, tally_of
    from slaptorch.io.moves.wms import WmsTable
    from slaptorch.io.plans import read_assignment, read_plan
    from slaptorch.io.sources import from_tables, input_files, read
    from slaptorch.io.tables.demand.forecast import read_forecast
    from slaptorch.io.tables.example import write_example
    from slaptorch.io.tables.writer import write_cell, write_sheet
    from slaptorch.io.text import is_json, read_text
else:
    __getattr__ = front_door(__name__, __file__)
