"""Many runs of `solve`, compared with published records or with each other.

`bench_runs` solves a folder of instances, and `bench_results` stores and sums up their rows. `comparison`
sets searches against each other at equal true costs.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

if TYPE_CHECKING:
    from slaptorch.studies.bench_results import summarise
    from slaptorch.studies.bench_runs import bench
    from slaptorch.studies.comparison import Comparison, compare_searches
else:
    __getattr__ = front_door(__name__, __file__)
