"""The paper's claim: does choosing candidates by a surrogate beat choosing them at random?

The paper's loop runs with each scorer on instances of L17_533, at the same number of true costs.
"""

from dataclasses import replace

import numpy as np
from common import large, parser, read, small, table

import slaptorch as st

SCORERS = ("random", "qap", "learned", "route")

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--every", type=int, default=8, help="take one small instance in so many")
    options.add_argument("--large", type=int, help="take so many large instances instead")
    options.add_argument("--seeds", type=int, default=3)
    options.add_argument("--evaluations", type=int, default=40)
    options.add_argument("--plot", help="an image file for the best cost against true costs spent")
    given = options.parse_args()
    paths = large(given.large) if given.large else small()[:: given.every]
    instances = [read(path) for path in paths]
    found = st.compare_searches(
        instances,
        {name: {"scorer": name} for name in SCORERS},
        evaluations=given.evaluations,
        seeds=range(given.seeds),
        method="qap-sbi",
        iterations=1,
        workers=1,
    )
    orders = [len(instance.orders.ids) for instance in instances]
    to_slot = [len(instance.skus_to_slot) for instance in instances]
    print(f"{len(instances)} instances of {min(orders)} to {max(orders)} orders")
    print(f"{min(to_slot)} to {max(to_slot)} products to slot")
    print(f"\n{found}\n")
    print(replace(found, searches=SCORERS[1:], best=found.best[1:]), "\n")  # the same runs, against QAP
    rows = []
    for name, curve in zip(SCORERS[1:], found.curves()[0][1:], strict=True):
        matched = np.flatnonzero(curve <= 0)
        rows.append((name, matched[0] + 1 if len(matched) else "never"))
    table(("Scorer", "True costs to match random selection's last"), rows)
    if given.plot:
        st.report.plot_comparison(found).figure.savefig(given.plot, dpi=110)
