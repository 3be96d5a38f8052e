"""Stored work is reused only for the instance and the checkpoint that it was made with."""

import shutil

import numpy as np
import pytest
from warehouses import build, write_corridor

import slaptorch as st
from slaptorch import ranking
from slaptorch.scoring.checkpoint import save_network, shipped_checkpoint
from slaptorch.scoring.correction import Correction

pytestmark = pytest.mark.filterwarnings("ignore:.*straight lines", "ignore:.*count as empty")


def with_way_back(length):
    """An instance whose matrix has `length` in a row that the first version's fingerprint skips."""
    names, ways = [f"L{number}" for number in range(70)], 10 - 10 * np.eye(70)
    ways[1, 0] = length
    return build(
        {
            "orders": [{"order": "1", "sku": "a"}, {"order": "2", "sku": "b"}],
            "products": [{"sku": "a", "location": "L1"}, {"sku": "b", "location": None}],
            "locations": [{"location": name, "x": x, "y": 0} for x, name in enumerate(names)],
            "distances": {
                name: dict(zip(names, row, strict=True)) for name, row in zip(names, ways, strict=True)
            },
            "settings": {"start": "L0", "cart": {"orders": 1}},
        }
    )


def test_every_distance_counts_in_the_fingerprint():
    one, again, other = map(with_way_back, (10, 10, 15))
    assert one.fingerprint == again.fingerprint != other.fingerprint


def test_one_older_file_of_labels_does_not_serve_two_instances(tmp_path):
    one, other = map(with_way_back, (10, 15))
    assert one.fingerprint_v1 == other.fingerprint_v1
    (path,) = ranking.label([one], tmp_path, list_size=2)
    older = path.rename(path.with_name(path.name.replace(one.fingerprint, one.fingerprint_v1)))
    first, second = ranking.label([one, other, one], tmp_path, list_size=2)
    assert (first, ranking.read_labels(second).fingerprint) == (older, other.fingerprint)


@pytest.fixture
def bench(tmp_path):
    write_corridor(tmp_path / "corridor")
    return lambda **options: st.bench(tmp_path, tmp_path / "bench.csv", seeds=[0, 1], iterations=1, **options)


def test_bench_refuses_results_for_another_version_of_an_instance(bench, tmp_path):
    bench()
    (path := tmp_path / "corridor" / "products.csv").write_text(path.read_text().replace("L70", "L71"))
    with pytest.raises(st.InputError, match=r"another version of .*corridor"):
        bench()


def test_bench_notices_a_checkpoint_that_is_replaced(bench, tmp_path):
    model = shutil.copy(shipped_checkpoint(), tmp_path / "model")
    with pytest.raises(st.InputError, match="model: was replaced while bench was running"):
        bench(scorer=model, on_row=lambda row: save_network(model, Correction(), {}))
    with pytest.raises(st.InputError, match="another version of the checkpoint"):
        bench(scorer=model)
    shutil.copy(shipped_checkpoint(), model)
    assert len(bench(scorer=model)) == 2
