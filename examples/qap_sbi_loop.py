"""Run the paper's loop: draw candidates, score them, batch and route the best few, and repeat.

Every scorer gets the same number of true costs, and the same work on its winner afterwards. One seed on one
instance is a demonstration; `st.compare_searches` gives intervals.
"""

import slaptorch as st

instance = st.generate_instance(layout="aisles", orders=100, to_slot=100, waves=4, seed=0)
screening = st.Screening(candidates=128, top_k=2)  # Each round draws 128, and SBI batches the best 2.

costs = {}
for scorer in ("random", "qap", "route"):
    result = st.solve(instance, method="qap-sbi", scorer=scorer, screening=screening, evaluations=30, seed=0)
    costs[scorer] = st.check(instance, result.plan)  # Measures the plan anew, and raises if it breaks a rule.
    print(f"{scorer}: distance {costs[scorer]:.0f}, after batching {len(result.evaluations)} candidates")

sku = instance.skus_to_slot[0]
print(
    f"{sku} goes to {result.plan.assignment[sku]}; "
    f"the first cart picks orders {result.plan.batches[0].orders}"
)
