"""What every other package rests on. Nothing here knows about warehouses.

`errors`, `limits` and `files` turn bad input into clear messages, and write files atomically. A `budget` says
how long a search may run, on `threads` here or on `executors` elsewhere. `compilation` builds and caches the
numba kernels, which `references` and `shortcuts` make quick. `doors` loads each package's names on first use.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime.doors import front_door

if TYPE_CHECKING:
    from slaptorch.runtime.arrays import ANY_ZONE, NOWHERE, Bools, Floats, Ints
    from slaptorch.runtime.budget import Budget, Progress, StoppingRule, require_budget
    from slaptorch.runtime.compilation import inline, inner, kernel, signed
    from slaptorch.runtime.cores import core_count
    from slaptorch.runtime.errors import (
        InputError,
        InputWarning,
        blame,
        counted,
        listing,
        require_amount,
        require_choice,
        require_count,
        require_seed,
    )
    from slaptorch.runtime.executors import cluster, run_jobs, worker_count
    from slaptorch.runtime.files import (
        PathLike,
        locked,
        make_folder,
        os_errors,
        read_bytes,
        require_writable,
        write_csv,
        write_file,
    )
    from slaptorch.runtime.limits import LIMITS, require_within
    from slaptorch.runtime.references import by_reference
    from slaptorch.runtime.sets import distinct
    from slaptorch.runtime.threads import ThreadPool, in_new_thread
else:
    __getattr__ = front_door(__name__, __file__)
