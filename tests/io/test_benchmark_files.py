import json
import shutil

import pytest

import slaptorch as st
from slaptorch.runtime.limits import LIMITS


def described(instance):
    where = dict(
        zip(
            instance.products.ids,
            (None if at < 0 else instance.locations[at] for at in instance.products.location),
            strict=True,
        )
    )
    orders = {
        name: sorted(instance.products.ids[p] for p in instance.orders.products_of(o))
        for name, o in instance.orders.index.items()
    }
    return where, orders, instance.skus_to_slot, instance.cart, instance.record


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("name", ["one.json", "one.txt", "one"])
def test_what_is_written_reads_back(instance, tmp_path, name):
    st.write_benchmark(instance, tmp_path / name)
    copy = st.read(tmp_path / name)
    assert described(copy) == described(instance)
    same = [copy.warehouse.index[at] for at in instance.locations]
    assert (copy.warehouse.distances[same][:, same] == instance.warehouse.distances).all()


def test_writing_spares_the_layout_of_other_instances(benchmark_file):
    with pytest.raises(st.InputError, match="holds another layout"):
        st.write_benchmark(st.generate_instance(), benchmark_file.with_name("two.json"))


def test_what_the_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(st.InputError, match="no place for waves"):
        st.write_benchmark(st.generate_instance(waves=2), tmp_path / "waves.json")


def test_the_layout_is_found_above_or_named(benchmark_file, tmp_path):
    (below := benchmark_file.parent / "instances" / "one").mkdir(parents=True)
    expected = st.read(benchmark_file).fingerprint
    assert st.read(shutil.copy(benchmark_file, below)).fingerprint == expected
    with pytest.raises(st.InputError, match=r"one\.json: no layout file"):
        st.read(apart := shutil.copy(benchmark_file, tmp_path))
    assert st.read(apart, layout=benchmark_file.with_name("tsplib_parent.json")).fingerprint == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["ORDERS"]["O1"].append("ghost"), "order 'O1' has unknown product 'ghost'"),
        (lambda d: d["VISIT_LOCATION_SECTION"].update(extra="attic"), "unknown location 'attic'"),
        (lambda d: d["VISIT_LOCATION_SECTION"].update(extra=None), "'extra' has no location"),
        (lambda d: d.update(NUM_VEHICLES=2), "too few vehicles: 2 given"),
        (lambda d: d.update(CAPACITIES=0), "limit in orders"),
        (lambda d: d.update(CAPACITIES=float("nan")), "CAPACITIES must be a whole number"),
        (
            lambda d: [
                (d["VISIT_LOCATION_SECTION"].update({f"N{n}": None}), d["SKUS_TO_SLOT"].append(f"N{n}"))
                for n in range(41)
            ],
            "too few open locations",
        ),
    ],
)
def test_bad_instances_name_the_file_and_the_cause(benchmark_file, change, cause):
    edit(benchmark_file, change)
    with pytest.raises(st.InputError, match=rf"one\.json: .*{cause}"):
        st.read(benchmark_file)


def test_a_nan_coordinate_is_named(benchmark_file):
    edit(
        benchmark_file.with_name("tsplib_parent.json"),
        lambda d: d["LOCATION_COORD_SECTION"].update(L7=[1, float("nan")]),
    )
    with pytest.raises(st.InputError, match=r"tsplib_parent\.json: location 'L7' must have two finite"):
        st.read(benchmark_file)


def test_published_text_and_json_agree(data):
    files = sorted((data / "OBP_instances").glob("*/instances/*/c*.json"))
    assert files
    for path in files:
        text, structured = st.read(path.with_suffix("")), st.read(path)
        assert (text.fingerprint, text.record) == (structured.fingerprint, structured.record)


def test_a_published_text_layout_warns_that_it_lacks_obstacles(data):
    folder = data / "OBP_instances" / "NR1"
    with pytest.warns(st.InputWarning, match="lists no obstacles"):
        st.read(next((folder / "instances").iterdir()), layout=folder / "tsplib_parent.txt")


def test_a_published_assignment_is_read_and_written(data, tmp_path):
    folder = data / "L17_533" / "NR1" / "instances" / "c31_65fe"
    published = folder / "c31_65fe_sol.json"
    plan = st.evaluate(st.read(folder), st.read_assignment(published), iterations=1)
    st.write_assignment(plan, tmp_path / "again_sol.json")
    assert json.loads((tmp_path / "again_sol.json").read_text()) == json.loads(published.read_text())


@pytest.mark.parametrize("name", ["one.json", "one.txt"])
@pytest.mark.parametrize("what", ["orders", "order lines"])
def test_too_many_orders_are_refused_before_the_file_is_parsed(instance, tmp_path, monkeypatch, name, what):
    st.write_benchmark(instance, path := tmp_path / name)
    count = len(instance.orders.ids if what == "orders" else instance.orders.product)
    monkeypatch.setitem(LIMITS, what, count)
    assert st.read(path).orders.ids == instance.orders.ids
    monkeypatch.setitem(LIMITS, what, count - 1)
    for parser in ("parse_json", "parse_tsplib"):
        monkeypatch.setattr(f"slaptorch.io.benchmark.reader.{parser}", None)
    with pytest.raises(st.InputError, match=f"{name}: {count} {what} are more than the limit"):
        st.read(path)
