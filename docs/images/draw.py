"""Draw the README's picture: a generated warehouse before and after re-slotting, and one route."""

from pathlib import Path

from matplotlib.figure import Figure

import slaptorch as st

instance = st.generate_instance(orders=400, products=330, to_slot=0, locations=380, cart=8, skew=1.0, seed=2)
result = st.reslot(instance, max_moves=40, iterations=1500)
figure = Figure(figsize=(13.5, 3.5), layout="constrained")
before, after, route = figure.subplots(1, 3, width_ratios=(1.15, 1.15, 1))
st.report.plot_floor(instance, ax=before).set_title("Today", loc="left")
title = f"{result.relocations} moves: {result.fitted.share:.0%} less walking"
st.report.plot_floor(instance, result.plan, ax=after).set_title(title, loc="left")
st.report.plot_route(instance, result.plan, 2, ax=route)
figure.savefig(Path(__file__).with_name("warehouse.png"), dpi=110)
