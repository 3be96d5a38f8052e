"""What can be proved about GPUs without one.

The strict device cannot be unregistered, and Triton decides on import whether it interprets or compiles. So
the tests in `on_strict_device.py` and `for_real_gpus.py` each run in a pytest of their own.
"""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from slaptorch.scoring.kernel_checks import tiny_workloads
from slaptorch.scoring.operators import OPERATORS


def run_apart(file, **variables):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", Path(__file__).with_name(file)]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_everything_runs_on_a_strict_device():
    run_apart("on_strict_device.py")


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("triton"), reason="Triton is not installed; see the gpu extra")
def test_the_kernels_compile_for_real_gpus(tmp_path):
    run_apart("for_real_gpus.py", TRITON_CACHE_DIR=str(tmp_path))


def test_every_kernel_has_a_workload():
    fused = {name for name, operator in OPERATORS.items() if any(operator.kernels.values())}
    covered = {workload.operator.name for workload in tiny_workloads()}
    assert {name for name in fused if not name.startswith("test_")} <= covered


def test_the_command_checks_and_times_every_kernel(run, example):
    code, out, _ = run("kernels", example, "--device", "cpu", "--time", 1e-6, "--json")
    facts = json.loads(out)
    assert (code, facts["machine"]["device"]) == (0, "cpu")
    assert [each["work"] for each in facts["kernels"]] == [each.name for each in tiny_workloads()]
    for each in facts["kernels"]:
        assert each["fault"] is None
        assert each["error"] < 1e-5
        assert min(each["kernel_rate"], each["plain_rate"]) > 0


def test_the_command_names_wrong_and_broken_kernels_and_goes_on(run, example, monkeypatch):
    moves, costs = OPERATORS["qap_changes"], OPERATORS["route_costs"]
    monkeypatch.setitem(moves.kernels, "cpu", lambda *given: 1.01 * moves.reference(*given))
    monkeypatch.setitem(OPERATORS["qap_stack_costs"].kernels, "cpu", lambda *given: 1 / 0)
    monkeypatch.setitem(costs.kernels, "cpu", None)
    code, out, _ = run("kernels", example, "--device", "cpu", "--time", 1e-6)
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in out.splitlines() if line[:1] == "|"]
    rows = {row[0]: row[1:] for row in cells}
    assert code == 1
    assert [name for name, row in rows.items() if row[0] == "FAILED"] == ["QAP, moves", "qap_cost, batched"]
    assert rows["QAP, moves"][1:3] == ["1e-02", "-"]
    assert rows["Routes, candidates"][2] == "-" != rows["Routes, candidates"][3]
    assert "- QAP, moves: the fused kernel differs from plain torch" in out
    assert "- qap_cost, batched: the fused kernel failed: ZeroDivisionError" in out


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["--device", "cuda:99"], "is not available"), (["--time", 0], "--time must be")]
)
def test_the_command_refuses_bad_options(run, arguments, cause):
    code, _, error = run("kernels", *arguments)
    assert (code, cause in error) == (2, True)
