"""Building the data: whole sets or none, a clear word on each, and true optima."""

import itertools

import numpy as np
import pytest
from builders import BUILDERS, guo, is_as_measured
from data import main


@pytest.mark.parametrize("name", BUILDERS)
def test_the_data_folder_is_the_one_that_was_measured(data, name):
    assert is_as_measured(name, data / name)


def test_a_missing_source_is_a_failure_only_if_its_set_was_asked_for(tmp_path, capsys):
    folders = [str(tmp_path), str(tmp_path / "data")]
    assert (main(folders), main([*folders, "--only", "henn"])) == (0, 1)
    assert f"henn: left out: there is no {tmp_path / 'mainz'}" in capsys.readouterr().out


def test_a_broken_source_leaves_no_set_and_a_changed_one_is_reported(tmp_path, capsys):
    (tables := tmp_path / "picking-route" / "static" / "in").mkdir(parents=True)
    (tables / "df_lines.csv").write_text("other lines")
    command = [str(tmp_path), str(tmp_path / "data"), "--only", "picking-lines"]
    assert main(command) == 1
    assert "LICENSE" in capsys.readouterr().out
    assert not list((tmp_path / "data").iterdir())

    (tmp_path / "picking-route" / "LICENSE").touch()
    assert (main(command), main(command)) == (1, 1)
    built, kept = capsys.readouterr().out.splitlines()
    assert "built, and DIFFERENT" in built
    assert "kept, and DIFFERENT" in kept


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_of_a_guo_instance_is_that_of_brute_force(seed):
    random = np.random.default_rng(seed)
    bins = [divmod(int(number) // 2, 5) for number in random.permutation(40)]
    free, fixed = [0, 1, 2, 3, 4], dict(enumerate(bins[5:], 5))
    orders = [random.choice(12, size=3, replace=False).tolist() for _ in range(10)]

    def tour(stops):
        depths = {aisle: 3.5 + position for aisle, position in sorted(stops)}
        return 2 * (sum(depths.values()) + (3 if max(depths) >= 2 else 1))

    assignments = ([*places, *bins[5:]] for places in itertools.permutations(bins[:5]))
    least = min(sum(tour([at[sku] for sku in order]) for order in orders) for at in assignments)
    assert guo.optimum(orders, fixed, free) == least
