"""Real sites: footwear's own waves, and retail under a site's own batching and routing."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from common import DATA, parser, table

import slaptorch as st

FOOTWEAR = Path(__file__).with_name("footwear")
RETAIL_CODES = {
    "pattern": "A{aisle}{side}{bay}-{level}",
    "aisle_spacing": 3,
    "bay_width": 1.2,
    "end_gap": 1.2,
    "cross_after": [14],
    "cross_width": 2.4,
}


def footwear() -> None:
    """The picks name no orders, so they get them from Customer_Order.csv, piece by piece within a wave."""
    picks = pd.read_csv(DATA / "footwear" / "Picking_Wave.csv", sep=";")
    orders = pd.read_csv(DATA / "footwear" / "Customer_Order.csv", sep=";").rename(
        columns={"Reference": "reference"}
    )
    orders = orders.loc[orders.index.repeat(orders["quantity (units)"])].reset_index(drop=True)
    keys, size = ["waveNumber", "reference", "Size (US)"], orders["Size (US)"]
    orders["Size (US)"] = size.where(
        ~size.isin(picks["Size (US)"] * 10) | size.isin(picks["Size (US)"]), size / 10
    )
    picks["piece"], orders["piece"] = (each.groupby(keys).cumcount() for each in (picks, orders))
    joined = picks.merge(orders[[*keys, "piece", "orderNumber"]], how="left")
    joined["orderNumber"] = joined["orderNumber"].fillna(-joined["waveNumber"]).astype(int)

    settings = tomllib.loads((FOOTWEAR / "warehouse.toml").read_text())
    del settings["files"], settings["time"]
    tables = {
        "locations": pd.read_csv(DATA / "footwear" / "Storage_Location.csv"),
        "walkways": pd.read_csv(FOOTWEAR / "walkways.csv"),
    }
    rows = []
    for order in ("waveNumber", "orderNumber"):
        for bins, sku in (("any", keys[1:]), ("as picked", [*keys[1:], "locations"])):
            columns = settings["columns"] | {
                "order": order,
                "sku": sku,
                "location": "locations",
                "locations": {"location": "originalLocation"},
            }
            given = st.from_tables(joined, settings=settings | {"columns": columns}, **tables)
            result = st.reslot(given, max_moves=0, time_limit=6)
            assert result.potential is not None
            rows.append((order, bins, f"{result.plan.cost:,.0f}", f"{result.potential.batching:.1%}"))
    table(("Orders by", "Bins", "The real waves", "Better batching saves"), rows)
    print(
        f"{(joined['orderNumber'] < 0).sum()} of {len(joined)} picks have no order, and stay with their "
        "wave.\n"
    )


def retail(practice: dict[str, str], **settings: Any) -> st.Instance:
    """With its floor from the codes alone."""
    orders, products, locations = (
        pd.read_csv(DATA / "retail" / f"{name}.csv", dtype=str)
        for name in ("orders", "products", "locations")
    )
    settings |= {"cart": {"orders": 4}, "codes": RETAIL_CODES, "practice": practice}
    return st.from_tables(orders, products, locations[["location"]], settings=settings)


def practice(moves: int) -> None:
    """Moves for a practice, beside those for optimal batching and routing when measured under that
    practice."""
    other, rows = st.reslot(retail({}), max_moves=moves, holdout=0.25).plan.assignment, []
    timed = {"time": {"speed": 1, "stop": 8, "levels": [3, 0, 10]}}
    for routing, more in (("s-shape", {}), ("location-sequence", {}), ("s-shape", timed)):
        instance = retail({"batching": "first-come", "routing": routing}, **more)
        result = st.reslot(instance, max_moves=moves, holdout=0.25)
        later, potential = result.held_out, result.potential
        assert later is not None
        assert potential is not None
        held_out = {batch.orders for batch in later.before.batches}
        walked = sum(
            batch.distance for batch in st.evaluate(instance, other).batches if batch.orders in held_out
        )
        shares = later.share, later.by_frequency, potential.batching, potential.routing, potential.together
        cells = [f"{share:.1%}" for share in shares]
        cells.insert(2, "" if more else f"{1 - walked / later.before.cost:.1%}")
        rows.append((routing + ", in time" * bool(more), *cells, f"{result.seconds:.1f}"))
    header = "Slotting", "By frequency", "Moves for the optimum", "Batching", "Routing", "Together", "Seconds"
    table(("Routing", *header), rows)


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["footwear", "practice"])
    options.add_argument("--moves", type=int, default=1000)
    given = options.parse_args()
    warnings.simplefilter("ignore", st.InputWarning)
    if given.part == "footwear":
        footwear()
    else:
        practice(given.moves)
