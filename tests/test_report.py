import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.axes import Axes

import slaptorch as st
from slaptorch import report

HOSTILE = '</script><img src=x onerror="window.hit=1">&amp; $x^2$ /* data */ \u2028é'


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
    page, faults = browser.new_page(offline=True, viewport={"width": 1280, "height": 1000}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url)
    )

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def reslotted(instance):
    names = tuple(f"{name} {HOSTILE}" for name in instance.products.ids)
    orders = replace(instance.orders, ids=tuple(f"{name} {HOSTILE}" for name in instance.orders.ids))
    odd = replace(instance, name=HOSTILE, products=replace(instance.products, ids=names), orders=orders)
    return odd, st.reslot(odd, max_moves=8, move_cost=1, holdout=0.3, iterations=40)


def test_plots_return_their_axes(reslotted):
    instance, result = reslotted
    loop = st.solve(instance, iterations=3, method="qap-sbi")
    given = pyplot.subplots()[1]
    assert report.plot_floor(instance, result.plan, ax=given) is given
    assert isinstance(report.plot_floor(instance), Axes)
    assert report.plot_history(loop).lines[0].get_ydata()[-1] == loop.plan.cost
    assert len(report.plot_surrogate(loop).collections[0].get_offsets()) == len(loop.evaluations)
    assert report.plot_savings(result).lines[0].get_xydata()[-1] == pytest.approx(
        (result.relocations, sum(chain.saving for chain in result.chains))
    )
    path = max((line.get_xydata() for line in report.plot_route(instance, loop.plan, 2).lines), key=len)
    assert shapely.LineString(path).length == pytest.approx(loop.plan.batches[2].distance)
    pyplot.close("all")


def test_the_headline_moves_and_charts_show_ids_as_text(visit, reslotted, tmp_path):
    instance, result = reslotted
    report.write_report(tmp_path / "report.html", instance, result)
    page = visit(tmp_path / "report.html")
    assert page.text_content("#name") == HOSTILE
    assert f"{abs(result.held_out.share):.1%}" in page.locator(".card", has_text="held out").text_content()
    moved = [move.sku for chain in result.chains for move in chain.moves]
    assert page.locator("#moves td:nth-child(2)").all_text_contents() == moved
    assert page.locator("#after .ring").count() == len(moved)
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 3
    assert page.evaluate("window.hit") is None


def test_searching_hovering_and_choosing_a_batch(visit, reslotted, tmp_path):
    instance, result = reslotted
    report.write_report(tmp_path / "report.html", instance, result)
    page, move = visit(tmp_path / "report.html"), result.chains[-1].moves[0]
    page.fill("#search", move.sku)
    assert move.target in page.text_content("#found")
    box = page.locator("#after .hit").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert f"{move.sku} at {move.target}" in page.text_content("#tip")

    scale = np.ptp(instance.warehouse.points, axis=0).max() / 1000
    for number in (3, 1):
        page.select_option("#batch", str(number))
        batch = result.plan.batches[number]
        assert tuple(dict.fromkeys(page.locator("#picks td:nth-child(2)").all_text_contents())) == batch.route
        assert set(page.locator("#picks td:nth-child(4)").all_text_contents()) == set(batch.orders)
        drawn = page.locator("#route .path").evaluate("(path) => path.getTotalLength()")
        assert drawn * scale == pytest.approx(batch.distance, rel=1e-3)


@pytest.mark.parametrize("command", ["demo", "solve", "reslot"])
def test_commands_write_a_report(visit, run, example, tmp_path, command):
    source = [example] * (command != "demo")
    assert run(command, *source, "--iterations", 5, "--report", tmp_path / "r.html")[0] == 0
    assert visit(tmp_path / "r.html").locator("#batch option").count() > 1


def test_a_report_without_orders(visit, tmp_path):
    instance = st.generate_instance(orders=0, products=1, to_slot=1, locations=1, layout="open")
    report.write_report(tmp_path / "r.html", instance, st.solve(instance, iterations=1))
    assert visit(tmp_path / "r.html").is_hidden("#routes-section")


def test_the_largest_instances_report_is_under_5_mb(data, tmp_path):
    instance = st.read(data / "L17_533" / "NoObstaclesL" / "instances" / "c2116_b1a1")
    report.write_report(tmp_path / "r.html", instance, st.solve(instance, iterations=1))
    assert (tmp_path / "r.html").stat().st_size < 5e6
