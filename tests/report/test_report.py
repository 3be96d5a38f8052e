"""The plots, and the HTML report in a real browser."""

import itertools
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.axes import Axes
from scipy.spatial.distance import pdist

import slaptorch as st
from slaptorch import report
from slaptorch.reslotting import Chain, Comparison, Move

pytestmark = pytest.mark.filterwarnings("ignore:.*in several locations:slaptorch.InputWarning")
BINS = 60  # at each point of `shelves`: more than a page of chains, and more than hovering lists
HOSTILE = '</script><img src=x onerror="window.hit=1">&amp; $x^2$ /* data */ \u2028é'
DESKTOP = {"viewport": {"width": 1280, "height": 1000}}
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
LONG = "0042-stainless-steel-hexagon-socket-countersunk-screw-M8x45-DIN7991-box-of-200"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a report offline; afterwards, the page must have raised and fetched nothing."""
    pages = []
    faults = []

    def open_file(path, **device):
        pages.append(page := browser.new_page(offline=True, **device or DESKTOP))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith(("file:", "data:")) or faults.append(asked.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def reslotted(instance):
    names = tuple(f"{name} {HOSTILE}" for name in instance.products.ids)
    orders = replace(instance.orders, ids=tuple(f"{name} {HOSTILE}" for name in instance.orders.ids))
    odd = replace(instance, name=HOSTILE, products=replace(instance.products, ids=names), orders=orders)
    return odd, st.reslot(odd, max_moves=8, move_cost=1, holdout=0.3, iterations=8)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The file of the report on a result, which is written once however many tests open it."""
    paths = {}

    def write(instance, result):
        if id(result) not in paths:
            report.write_report(path := tmp_path_factory.mktemp("report") / "report.html", instance, result)
            paths[id(result)] = path, result  # Kept, so that no other result gets its id.
        return paths[id(result)][0]

    return write


@pytest.fixture
def show(visit, written):
    """Opens the report on a result."""
    return lambda instance, result, **device: visit(written(instance, result), **device)


@pytest.fixture(autouse=True)
def few_fresh_candidates(monkeypatch):
    """Each dot of the surrogate chart is a batching."""
    monkeypatch.setattr("slaptorch.report.page._FEWEST_DOTS", 2)


@pytest.fixture(scope="module")
def shelves():
    """A near point and a far one, with many bins each, which exchange all their products."""
    bins = [f"{point}{at}" for point in ("near", "far") for at in range(BINS)]
    skus = [f"p{at}" for at in range(2 * BINS)]
    with pytest.warns(st.InputWarning, match="straight lines"):
        instance = st.from_tables(
            {"order": ["a", "b", "c", "d"], "sku": ["p0", "p60", "p60", "p60"]},
            {"sku": skus, "location": bins},
            {"location": bins, "x": [1] * BINS + [10] * BINS, "y": [0] * 2 * BINS},
            settings={"start": [0, 0], "cart": {"orders": 1}},
        )
    plan = st.evaluate(instance, dict(zip(skus, bins[BINS:] + bins[:BINS], strict=True)), iterations=1)
    before = replace(st.evaluate(instance, iterations=1), cost=50.0)

    def exchange(near, far):
        there = Move(skus[near], bins[near], bins[far], 9.0, 0.0, set_aside=(skus[far],))
        return Chain((there, Move(skus[far], bins[far], bins[near], 9.0, 0.0)), 0.25)

    return instance, st.Reslotting(
        plan=plan,
        before=before,
        chains=tuple(exchange(at, BINS + at) for at in range(BINS)),
        fitted=Comparison(before, plan, 0.0),
        held_out=None,
        seconds=1.0,
        interrupted=False,
        history=(st.Progress(0.0, 0, 0.0, 50.0),),
    )


@pytest.fixture(scope="module")
def store():
    """A row of bins, with the best sellers at its far end. Product 58 is not in location 58, one product has
    a long id, and rice lies in two bins, of which the moves make the other one the nearer."""
    places = {"Front-1": 1, "Front-2": 2, "Front-3": 3, "Mid-1": 10, "58": 14, "Back-1": 18, "Back-2": 19}
    places |= {f"Back-{LONG}": 20, "Spare": 21}
    products = [
        ("58", "Crème brûlée dish", "Back-1"),
        (LONG, "Screw", f"Back-{LONG}"),
        ("mop", "Mop", "Front-1"),
        ("broom", "Broom", "58"),
        ("rice", "Rice", "Mid-1"),
        ("rice", "Rice", "Back-2"),
    ]
    lines = ["58"] * 5 + [LONG] * 4 + ["rice"] * 3
    instance = st.from_tables(
        {"order": list(range(len(lines))), "sku": lines},
        [{"sku": sku, "description": text, "location": at} for sku, text, at in products],
        [{"location": name, "x": x, "y": 3 + x % 2} for name, x in places.items()],
        racks=[{"x1": 0, "x2": 22, "y1": 5, "y2": 6}],
        settings={"start": [0, 0], "cart": {"orders": 1}},
    )
    return instance, st.reslot(instance, move_cost=1, move_cost_per_distance=0.01, iterations=4)


def column(page, table, heading):
    return page.locator(f"{table} td[data-heading='{heading}']").all_text_contents()


def boxes(page, selector):
    return page.locator(selector).evaluate_all(
        "(all) => all.map((one) => one.getBoundingClientRect().toJSON())"
    )


def view_of(page, selector):
    return [float(number) for number in page.get_attribute(selector, "viewBox").split()]


def ringed(page, instance, selector):
    """The locations with such a ring on the map, on a floor that begins at 0 and is wider than deep."""
    x = instance.warehouse.xy[:, 0]
    rings = page.locator(f"#map {selector}").evaluate_all("(all) => all.map((one) => one.cx.baseVal.value)")
    return {instance.locations[np.abs(x - ring * x.max() / 1000).argmin()] for ring in rings}


def test_plots_return_their_axes(reslotted):
    instance, result = reslotted
    loop = st.solve(instance, iterations=3, method="qap-sbi")
    given = pyplot.subplots()[1]
    assert report.plot_floor(instance, result.plan, ax=given) is given
    assert isinstance(report.plot_floor(instance), Axes)
    assert report.plot_history(loop).lines[0].get_ydata()[-1] == loop.plan.cost
    assert len(report.plot_surrogate(loop).collections[0].get_offsets()) == len(loop.evaluations)
    assert report.plot_savings(result).lines[0].get_xydata()[-1] == pytest.approx(
        (result.relocations, sum(chain.saving for chain in result.chains if chain.relocations))
    )
    path = max((line.get_xydata() for line in report.plot_route(instance, loop.plan, 2).lines), key=len)
    assert shapely.LineString(path).length == pytest.approx(loop.plan.batches[2].distance)
    pyplot.close("all")


def test_the_headline_moves_and_charts_show_ids_as_text(show, reslotted):
    instance, result = reslotted
    page = show(instance, replace(result, doubt=HOSTILE))
    assert page.text_content("#name") == HOSTILE
    assert page.text_content("#warnings") == f"Warning: {HOSTILE}"
    assert page.is_visible("#warnings")
    moved = [move.sku for chain in result.chains for move in chain.moves]
    assert column(page, "#moves", "Product") == moved
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 3
    assert page.evaluate("window.hit") is None


def test_the_page_opens_with_the_summary(show, reslotted):
    page, summary = show(*reslotted), report.reslot_summary(*reslotted)
    assert page.text_content("#verdict") == summary.verdict
    assert page.locator("#cards .card").all_text_contents() == [
        "".join([title, value, *notes]) for title, value, notes in summary.figures
    ]


@pytest.fixture(scope="module")
def crowded():
    """One route with 40 stops, 20 cm apart, in two of 30 aisles, under a wave with a long name."""
    bins = [f"{aisle:02}-{bay}" for aisle in range(1, 31) for bay in range(1, 21)]
    wave = "the morning wave for the carrier that collects at the north gate"
    instance = st.from_tables(
        [{"order": number // 20, "sku": at, "wave": wave} for number, at in enumerate(bins[:40])],
        {"sku": bins, "location": bins},
        settings={
            "cart": {"orders": 2},
            "codes": {"pattern": "{aisle}-{bay}", "aisle_spacing": 1, "bay_width": 0.2},
        },
    )
    return instance, st.reslot(instance, max_moves=0, iterations=1)


def test_no_stop_or_aisle_name_covers_another_and_nothing_leaves_a_phones_screen(show, crowded):
    page, shown = show(*crowded), []
    for width in (1280, 340):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        stops, names, (selector,) = (
            page.locator(each).evaluate_all("(all) => all.map((one) => one.getBoundingClientRect().toJSON())")
            for each in ("#route-after .stop", "#route-after .aisle", "#batch")
        )
        assert len(stops) == 40
        assert pdist([(box["x"], box["y"]) for box in stops]).min() >= stops[0]["width"]
        assert all(one["right"] <= other["left"] for one, other in itertools.pairwise(names))
        assert max(selector["right"], page.evaluate("document.documentElement.scrollWidth")) <= width
        shown.append(page.locator("#route-after .aisle").all_text_contents())
    assert shown[0][0] == shown[1][0] == "1"
    assert len(shown[0]) > len(shown[1]) > 5
    assert page.text_content("#route-after .facts").endswith("north gate): 2 orders, 40 stops, 10.4 units.")


def test_in_print_controls_are_gone_colours_stay_and_chains_are_whole(show, shelves):
    page = show(*shelves)
    page.emulate_media(media="print")
    assert page.locator("button:visible, input:visible, select:visible, summary:visible").count() == 0
    style = "(element, name) => getComputedStyle(element).getPropertyValue(name)"
    assert page.locator("#ramp").evaluate(style, "-webkit-print-color-adjust") == "exact"
    assert page.locator("#moves tbody").first.evaluate(style, "break-inside") == "avoid"


def test_the_map_shows_the_change_in_picks_and_every_bin(show, shelves):
    page = show(*shelves)
    fills = page.locator("#map > g > circle").evaluate_all(
        "(dots) => dots.map((dot) => dot.getAttribute('fill'))"
    )
    # The first chain takes 3 picks from the far point to the near one, and 1 back.
    assert page.text_content("#high") == "2 more"
    assert (fills.count("rgb(168,28,28)"), fills.count("rgb(11,74,148)")) == (1, 1)
    page.locator('#map circle[fill="rgb(168,28,28)"]').click(force=True)
    assert "Picks: 1 before, 3 after\nnear0: p0 → p60" in page.text_content("#tip")
    assert page.locator("#bins td:first-child").all_text_contents() == [f"near{at}" for at in range(BINS)]
    assert page.locator("#bins tr").nth(1).locator("td").all_text_contents() == [
        "near0",
        "p0",
        "1",
        "p60",
        "3",
    ]
    page.click("button[value=after]")
    assert (page.text_content("#high"), page.locator("#map .ring").count()) == ("3", 2)


def test_the_chosen_chain_is_drawn_as_arrows(show, shelves):
    page = show(*shelves)
    assert page.locator("#moves tbody").count() == 50
    whole_floor = page.get_attribute("#map", "viewBox")
    page.click("#zoom [aria-label='Zoom in']")
    assert page.get_attribute("#map", "viewBox") != whole_floor
    page.locator("#moves tbody").nth(2).click()
    assert page.get_attribute("#map", "viewBox") == whole_floor
    assert page.locator("#map .label").all_text_contents() == ["Depot", "p2", "p62"]
    # The near point is at 100 on the page, and the far one at 1,000. Arrows end at the edge of a dot.
    ends = "(all) => all.flatMap((one) => [0, one.getTotalLength()].map((at) => one.getPointAtLength(at).x))"
    assert page.locator("#map .arrow").evaluate_all(ends) == pytest.approx([100, 1000, 1000, 100], abs=20)

    page.fill("#search", "p59")
    assert page.text_content("#found") == "p59 moves from near59 to far59"
    assert page.locator("#moves .chosen td").all_text_contents()[:6] == [
        "119",
        "60",
        "p59",
        "near59",
        "far59",
        "p119",
    ]
    assert page.locator("#moves tbody").count() == BINS - 50
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#moves tbody").count() == BINS


def test_the_curve_says_where_to_stop(show, shelves):
    instance, result = shelves
    page = show(instance, result)
    assert page.locator("#stops td:nth-child(1)").all_text_contents() == ["6", "12", "30", "60", "90", "120"]
    # Three chains save 0.25 each, of a distance of 50.
    assert page.locator("#stops tbody").first.locator("td").all_text_contents() == ["6", "3", "1.5%", "0.8"]
    placing = Chain((Move("new", None, "near0", 0.0, 0.0),), saving=9.0)
    line = report.plot_savings(replace(result, chains=(placing, *result.chains[:2]))).lines[0]
    assert line.get_xydata().tolist() == [[0, 0], [2, 0.25], [4, 0.5]]
    pyplot.close("all")


def test_a_reslot_report_keeps_research_out_of_view(show, shelves):
    page = show(*shelves)
    assert page.locator("#charts figcaption").all_text_contents() == ["Cost against time"]
    assert page.is_hidden("#charts")


@pytest.mark.slow
def test_a_large_plan_shows_a_sample_of_routes_and_no_fresh_surrogate_chart(show, instance, monkeypatch):
    result = st.solve(instance, iterations=1)
    page, total = show(instance, result), len(result.plan.batches)
    assert (page.locator("#batch option").count(), page.locator("#charts img").count()) == (total, 2)
    assert page.is_hidden("#routes-note")

    monkeypatch.setattr("slaptorch.report.page_data._MOST_BATCHES", 2)
    monkeypatch.setattr("slaptorch.report.page._MOST_LINES", 10)
    page = show(instance, replace(result))
    assert f"2 of the {total} batches" in page.text_content("#routes-note")
    labels = page.locator("#batch option").all_text_contents()
    assert [label.split()[1] for label in labels] == ["1", str(total)]
    assert page.locator("#charts img").count() == 1
    wrong = replace(
        result.plan, batches=(replace(result.plan.batches[0], route=()), *result.plan.batches[1:])
    )
    with pytest.raises(st.InputError, match="must visit"):
        show(instance, replace(result, plan=wrong))


def test_searching_and_choosing_a_batch(show, reslotted):
    instance, result = reslotted
    page, move = show(instance, result), result.chains[-1].moves[0]
    page.fill("#search", move.sku)
    assert move.target in page.text_content("#found")
    assert move.sku in page.text_content("#bins")
    page.locator("#map .hit").hover(force=True)
    assert move.sku in page.text_content("#tip")

    scale = np.ptp(instance.warehouse.points, axis=0).max() / 1000
    for number in (3, 1):
        page.select_option("#batch", index=number)
        batch = result.plan.batches[number]
        assert (
            tuple(dict.fromkeys(page.locator("#picks-after td:nth-child(2)").all_text_contents()))
            == batch.route
        )
        assert set(page.locator("#picks-after td:nth-child(4)").all_text_contents()) == set(batch.orders)
        drawn = page.locator("#route-after .path").evaluate("(path) => path.getTotalLength()")
        assert drawn * scale == pytest.approx(batch.distance, rel=1e-3)


def test_routes_are_shown_before_and_after_with_the_same_orders(show, reslotted):
    instance, result = reslotted
    page = show(instance, result)
    assert page.locator("#route-maps h3").all_text_contents() == ["Before the moves", "After the moves"]
    scale = np.ptp(instance.warehouse.points, axis=0).max() / 1000
    for number in (0, 4):
        page.select_option("#batch", index=number)
        after = result.plan.batches[number]
        orders = set(column(page, "#picks-before", "Order"))
        (before,) = (batch for batch in result.before.batches if set(batch.orders) == orders)
        shared = len(orders & set(after.orders))
        assert shared == max(len({*batch.orders} & {*after.orders}) for batch in result.before.batches)
        assert ("same orders" in page.text_content("#pair-note")) == (orders == set(after.orders))
        assert tuple(dict.fromkeys(column(page, "#picks-before", "Location"))) == before.route
        drawn = page.locator("#route-before .path").evaluate("(path) => path.getTotalLength()")
        assert drawn * scale == pytest.approx(before.distance, rel=1e-3)


def test_each_side_picks_a_product_from_the_bin_that_its_own_plan_uses(show, store):
    instance, result = store
    near, far = ({"rice": ["Mid-1", at]} for at in ("Back-2", "Front-3"))
    before, after = (st.evaluate(instance, each, iterations=1) for each in (near, far))
    chain = Chain((Move("rice", "Back-2", "Front-3", 16.0, 0.0),), 1.0)
    page = show(instance, replace(result, before=before, plan=after, chains=(chain,)))
    page.select_option("#batch", index=len(after.batches) - 1)
    assert column(page, "#picks-before", "Location") == ["Mid-1"]
    assert column(page, "#picks-after", "Location") == ["Front-3"]
    page.fill("#search", "rice")
    assert ringed(page, instance, ".hit") == {"Mid-1", "Front-3"}
    page.fill("#search", "Mid-1")
    assert column(page, "#bins", "Picks") == ["3", "0"]


def test_a_product_is_ringed_at_its_own_location_though_a_location_has_its_id(show, store):
    instance, result = store
    page = show(instance, result)
    page.fill("#search", "58")
    assert page.text_content("#found").startswith("58 (Crème brûlée dish) moves from Back-1 to ")
    assert ringed(page, instance, ".hit") == {result.plan.assignment["58"]}
    assert ringed(page, instance, ".former") == {"Back-1"}
    page.click("#found button")
    assert page.text_content("#found") == "broom (Broom) stays at 58"
    assert ringed(page, instance, ".hit") == {"58"}


def test_search_finds_todays_bin_and_a_description_in_any_case_and_in_part(show, store):
    instance, result = store
    page = show(instance, result)
    target = result.plan.assignment["58"]
    for text in ("Back-1", "back-1", "ACK-1", target.lower(), "dish creme"):
        page.fill("#search", text)
        assert f"58 (Crème brûlée dish) moves from Back-1 to {target}" in page.text_content("#found"), text
    for text, answer in (("spare", "Spare holds no product"), ("kettle", "Nothing matches."), ("", "")):
        page.fill("#search", text)
        assert page.text_content("#found") == answer


def test_selectors_and_content_agree_after_the_back_button(show, shelves, tmp_path):
    page = show(*shelves)
    page.select_option("#batch", index=2)
    page.select_option("#page", index=1)
    (tmp_path / "elsewhere.html").write_text("<p>Elsewhere")
    page.goto((tmp_path / "elsewhere.html").as_uri())
    page.go_back()
    assert (page.input_value("#batch"), page.input_value("#page")) == ("Batch 3", "Chains 51 to 60 of 60")
    assert page.text_content("#route-after .facts").startswith("Batch 3:")
    assert column(page, "#moves", "Chain")[0] == "51"


def test_the_keyboard_steers_every_map_and_another_batch_comes_into_view(show, reslotted):
    page = show(*reslotted)
    for svg in ("#map", "#route-before svg", "#route-after svg"):
        whole = view_of(page, svg)
        page.focus(svg)
        for _ in range(8):
            page.keyboard.press("+")
        closest = view_of(page, svg)
        assert whole[2] / 100 < closest[2] < whole[2] / 3
        for keys, axis in ((("ArrowLeft", "ArrowRight"), 0), (("ArrowUp", "ArrowDown"), 1)):
            page.keyboard.press(keys[0])
            earlier = view_of(page, svg)[axis]
            page.keyboard.press(keys[1])
            assert view_of(page, svg)[axis] > earlier
        page.keyboard.press("0")
        assert view_of(page, svg) == pytest.approx(whole)
    page.keyboard.press("+")
    page.select_option("#batch", index=1)
    assert view_of(page, "#route-after svg") == pytest.approx(whole)


def test_a_drag_pans_a_zoomed_map_as_far_as_the_pointer_goes(show, reslotted):
    page = show(*reslotted)
    page.locator("#map").dblclick()
    depot = boxes(page, "#map .depot")[0]
    (frame,) = boxes(page, "#map")
    page.mouse.move(frame["x"] + 100, frame["y"] + 100)
    page.mouse.down()
    page.mouse.move(frame["x"] + 130, frame["y"] + 100, steps=3)
    page.mouse.up()
    assert boxes(page, "#map .depot")[0]["x"] == pytest.approx(depot["x"] + 30, abs=1)


def test_the_keyboard_walks_the_list_and_zooms_on_the_chosen_chain(show, shelves):
    page = show(*shelves)
    page.select_option("#page", index=1)
    page.focus("#page")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("ArrowUp")
    assert column(page, "#moves .chosen", "Product") == ["p48", "p108"]
    assert page.input_value("#page") == "Chains 1 to 50 of 60"
    page.focus("#map")
    page.keyboard.press("+")
    page.keyboard.press("+")
    left, _, width, _ = view_of(page, "#map")
    assert 500 < left < 1000 < left + width  # The far point is at 1,000 on the page.


def test_a_tap_on_a_phone_brings_whole_arrows_and_labels_into_view(show, store):
    instance, result = store
    page = show(instance, replace(result, doubt=f"there was no time for {LONG}"), **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert max(box["right"] for box in boxes(page, "#moves td")) <= 360
    for number, chain in enumerate(result.chains):
        row = page.locator("#moves tbody").nth(number)
        row.evaluate("(row) => row.scrollIntoView()")
        assert boxes(page, "#map")[0]["bottom"] < 0
        row.tap()
        (frame,) = boxes(page, "#map")
        assert -1 <= frame["top"] < frame["bottom"] <= 641
        labels = boxes(page, "#map .label")
        assert len(labels) == 1 + len(chain.moves)
        assert all(frame["left"] <= box["left"] and box["right"] <= frame["right"] for box in labels)
        assert all(move.sku in page.text_content("#caption") for move in chain.moves)


def test_the_move_list_has_the_rows_of_the_workbook(show, store, tmp_path):
    report.write_workbook(tmp_path / "moves.xlsx", *store)
    page = show(*store)
    sheet = openpyxl.load_workbook(tmp_path / "moves.xlsx")["Moves"]
    columns = {heading: cells for heading, *cells in sheet.iter_cols(values_only=True) if heading != "Done"}
    assert {"Step", "Description", "Why"} < columns.keys()
    for heading, cells in columns.items():
        assert column(page, "#moves", heading) == [str(cell or "") for cell in cells]
    assert page.is_hidden("#moves-panel .advice")


def test_advice_against_moving_stands_above_the_move_list_too(show, store):
    instance, result = store
    page = show(instance, replace(result, doubt="the moves do not clearly pay: they may be chance."))
    assert page.text_content("#verdict").startswith("Do not make")
    assert page.inner_text("#moves-panel .advice").startswith("The advice is not to make these moves")


def test_no_page_break_parts_the_heading_of_the_routes_from_their_maps(show, store):
    """Columns break by the same rules as pages, and a script can see where."""
    page = show(*store)
    page.emulate_media(media="print")
    gaps = page.evaluate(
        """() => Array.from({ length: 40 }, (_, step) => {
            document.body.style.cssText = "width: 700px; columns: 1; column-fill: auto";
            document.body.style.height = `${600 + 15 * step}px`;
            const left = (selector) => document.querySelector(selector).getBoundingClientRect().left;
            return left("#route-before svg") - left("#routes-section h2");
        })"""
    )
    assert max(gaps) < 700


def test_a_users_own_cost_is_not_called_a_distance(instance):
    own = st.solve(
        instance, method="qap-sbi", evaluator=lambda candidate: float(candidate.sum()), iterations=1
    )
    labels = [plot(own).get_ylabel() for plot in (report.plot_history, report.plot_surrogate)]
    assert labels == ["Your evaluator's cost"] * 2
    assert report.plot_surrogate(own.evaluations).get_ylabel() == "True cost"
    assert report.plot_history(st.solve(instance, iterations=1)).get_ylabel() == "Distance"
    pyplot.close("all")


@pytest.mark.parametrize("command", ["demo", "solve", "reslot"])
def test_commands_write_a_report(visit, run, example, tmp_path, command):
    source = [example] * (command != "demo")
    assert run(command, *source, "--iterations", 1, "--report", tmp_path / "r.html")[0] == 0
    assert visit(tmp_path / "r.html").locator("#batch option").count() > 1


def test_a_report_without_orders(visit, tmp_path):
    instance = st.generate_instance(orders=0, products=1, to_slot=1, locations=1, layout="open")
    report.write_report(tmp_path / "r.html", instance, st.solve(instance, iterations=1))
    assert visit(tmp_path / "r.html").is_hidden("#routes-section")


@pytest.mark.slow
def test_the_largest_instances_report_is_under_5_mb(data, tmp_path):
    instance = st.read(data / "L17_533" / "NoObstaclesL" / "instances" / "c2116_b1a1")
    report.write_report(tmp_path / "r.html", instance, st.solve(instance, iterations=1))
    assert (tmp_path / "r.html").stat().st_size < 5e6
