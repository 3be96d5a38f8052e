import csv
import json
import signal
import subprocess
import sys

import pytest

import slaptorch as st


def test_help_loads_no_torch():
    code = "import sys, slaptorch.cli\ntry: slaptorch.cli.main(['--help'])\n"
    code += "finally: print({'torch', 'numba'} & {*sys.modules})"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert ("reslot" in shown, shown.splitlines()[-1]) == (True, "set()")


def test_only_work_on_tensors_loads_torch(run, example, benchmark_file, tmp_path):
    run("reslot", example, "--iterations", 1, "--workbook", tmp_path / "w.xlsx")
    commands = [
        ["solve", benchmark_file, "--iterations", 1, "--out", tmp_path / "plan.json"],
        ["evaluate", benchmark_file, tmp_path / "plan.json", "--iterations", 1],
        ["check", benchmark_file, tmp_path / "plan.json"],
        ["inspect", example],
        ["apply", example, tmp_path / "w.xlsx", "--all"],
        ["demo", "--iterations", 1],
    ]
    code = "import json, sys, slaptorch.cli\nfor command in json.loads(sys.argv[1]):\n"
    code += "    slaptorch.cli.app(command, standalone_mode=False)\nsys.exit('torch' in sys.modules)"
    subprocess.run(
        [sys.executable, "-c", code, json.dumps([list(map(str, each)) for each in commands])], check=True
    )


def test_demo(run):
    code, out, _ = run("demo", "--iterations", 10, "--json")
    facts = json.loads(out)
    assert (code, facts["cost"] < facts["random_cost"]) == (0, True)


def test_solve_check_and_evaluate(run, benchmark_file, tmp_path):
    plan = tmp_path / "plan.json"
    cost = json.loads(run("solve", benchmark_file, "--iterations", 20, "--out", plan, "--json")[1])["cost"]
    assert json.loads(run("check", benchmark_file, plan, "--json")[1]) == {"valid": True, "cost": cost}
    assert json.loads(run("evaluate", benchmark_file, plan, "--iterations", 20, "--json")[1])[
        "cost"
    ] == pytest.approx(cost, rel=0.02)
    plan.write_text(plan.read_text().replace('"O1"', '"O2"'))
    code, _, err = run("check", benchmark_file, plan)
    assert (code, "plan.json: order 'O1' is in no batch" in err) == (2, True)


def test_from_init_to_a_move_list(run, example, tmp_path):
    plan, moves = tmp_path / "plan.json", tmp_path / "moves.csv"
    code, out, _ = run(
        "reslot", example, "--max-moves", 4, "--holdout", "--iterations", 8, "--out", plan, "--moves", moves
    )
    rows = list(csv.DictReader(moves.read_text("utf-8-sig").splitlines()))
    assert (code, "Held-out orders" in out, run("check", example, plan)[0]) == (0, True, 0)
    assert 0 < sum(bool(row["from"]) for row in rows) <= 4
    assert all(st.read_plan(plan).assignment[row["sku"]] == row["to"] for row in rows)
    assert run("init", example)[0] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve missing.json", "missing.json: no such file"),
        ("solve example --device cuda:99", "'cuda:99' is not available"),
        ("solve example --time nan", "time limit"),
        ("solve example --distance taxi", "distance must be one of"),
        ("solve example --time 999 --out nowhere/plan.json", "nowhere/plan.json: cannot be written"),
        ("solve example --time 999 --report example", "example: cannot be written"),
        ("reslot example --time 999 --moves example/orders.csv", "it is an input"),
        ("reslot example --max-moves -1", "max_moves"),
        ("evaluate example", "gives no location for product 'cocoa'"),
        ("bench . --time 999 --out nowhere/bench.csv", "cannot be written"),
        ("bench . --out example/orders.csv", "not a row of bench results"),
        ("train --generate 999 --out nowhere/model", "cannot be written"),
        ("label --generate 999 --out example/orders.csv", "cannot be used as a folder"),
        ("experiment . --plot plot.doc", "file type"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(run, example, monkeypatch, arguments, cause):
    monkeypatch.chdir(example.parent)
    code, out, err = run(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_missing_argument_is_named(run):
    code, _, err = run("solve")
    assert (code, "Missing argument" in err) == (2, True)


def test_no_output_replaces_the_workbook_found_in_a_folder(run, workbook):
    whole = workbook.read_bytes()
    assert run("reslot", workbook.parent, "--moves", workbook)[0] == 2
    assert workbook.read_bytes() == whole


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_ctrl_c_on_a_terminal_saves_the_best_plan(instance, benchmark_file, tmp_path):
    import os
    import pty

    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "slaptorch",
        "solve",
        benchmark_file,
        "--time",
        "300",
        "--out",
        tmp_path / "plan.json",
    ]
    environment = os.environ | {"TERM": "xterm", "CI": ""}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"distance" not in shown:  # The progress bar says so once there is a plan.
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert "Interrupted after" in process.communicate(timeout=60)[0]
    os.close(screen)
    assert (process.returncode, st.check(instance, st.read_plan(tmp_path / "plan.json")) > 0) == (0, True)
