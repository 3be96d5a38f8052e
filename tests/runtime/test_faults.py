import importlib
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
import torch

import slaptorch as st
from slaptorch import ranking
from slaptorch.runtime import compilation
from slaptorch.runtime.files import write_file


def kill_when(happened, *arguments):
    """Runs a command, and kills it without warning as soon as something has happened."""
    with subprocess.Popen([sys.executable, "-m", "slaptorch", *map(str, arguments)]) as process:
        try:
            while not happened():
                assert process.poll() is None
                time.sleep(0.01)
        finally:
            process.kill()


@pytest.mark.slow
def test_a_killed_bench_resumes(run, benchmark_file, tmp_path):
    out = tmp_path / "bench.csv"
    arguments = "bench", benchmark_file.parent, "--seeds", 8, "--iterations", 20, "--out", out
    kill_when(out.exists, *arguments)
    finished = out.read_text()
    assert run(*arguments)[0] == 0
    assert (
        out.read_text().startswith(finished),
        finished.count("\n") < out.read_text().count("\n") == 9,
    ) == (True, True)


@pytest.mark.slow
def test_killed_labelling_and_training_resume(run, example, tmp_path):
    work = tmp_path / "model.work"
    arguments = (
        "train",
        example,
        "--variations",
        4,
        "--epochs",
        60,
        "--patience",
        60,
        "--out",
        tmp_path / "model",
    )
    kill_when(lambda: any(work.glob("labels/*.safetensors")), *arguments)
    labelled = {path: path.stat().st_mtime_ns for path in work.glob("labels/*.safetensors")}
    kill_when(lambda: any(work.glob("*.ckpt")), *arguments)
    epochs = (work / "metrics.csv").read_text()
    assert run(*arguments)[0] == 0
    assert {path: path.stat().st_mtime_ns for path in labelled} == labelled
    assert (work / "metrics.csv").read_text().startswith(epochs)
    assert (work / "metrics.csv").read_text().count("\n") == 1 + 61


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    write_file(path := tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(st.InputError, match=r"plan\.json: cannot be written: No space"):
        write_file(path, "new")
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("plan.json", "old")]


@pytest.mark.parametrize("user_cache", [True, False])
def test_kernels_run_where_the_install_cannot_be_written(tmp_path, user_cache):
    # A file in the way stops even root from making the cache folders.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "shut").touch()
    (tmp_path / "frozen.py").write_text(
        "from slaptorch.runtime.compilation import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    home = str(tmp_path / ("home" if user_cache else "shut"))
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", "import frozen; print(frozen.twice(21))"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "42\n"
    assert any(tmp_path.rglob("*.nbi")) == user_cache


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"], ids=["index", "code"])
def test_a_damaged_kernel_cache_is_compiled_anew_and_mended(tmp_path, monkeypatch, caplog, damaged):
    (tmp_path / "doubling.py").write_text(
        "from slaptorch.runtime import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def loaded_anew():
        twice = importlib.import_module("doubling").twice
        assert twice(21) == 42
        del sys.modules["doubling"]
        return twice

    cache = Path(loaded_anew().stats.cache_path)
    (file,) = cache.glob(damaged)
    file.write_bytes(file.read_bytes()[:20])
    assert [len(loaded_anew().stats.cache_hits) for _ in range(2)] == [0, 1]
    assert f"{cache}: a file in this cache cannot be read" in caplog.text


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="NUMBA_BOUNDSCHECK is turned off")
def test_these_tests_run_with_bounds_checks():
    with pytest.raises(IndexError):
        compilation.kernel(lambda values: values[3])(np.zeros(3))


def test_threads_can_share_an_instance():
    instance = st.generate_instance(orders=30, seed=9)

    def solve(seed):
        return st.solve(instance, iterations=3, seed=seed, scorer="learned").plan

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve, range(4))) == [solve(seed) for seed in range(4)]


def test_no_global_seed_or_thread_count_changes(instance, tmp_path):
    def state():
        legacy = np.random.get_state()  # noqa: NPY002
        return (
            random.getstate(),
            legacy[1].tobytes(),
            legacy[2],
            torch.get_rng_state().tolist(),
            torch.get_num_threads(),
        )

    before = state()
    st.solve(instance, iterations=1, scorer="learned", method="qap-sbi")
    st.reslot(instance, iterations=1)
    files = ranking.label(ranking.variations(instance, 2), tmp_path, list_size=3, effort=0.1)
    ranking.train(files, Path(tmp_path, "model"), recipe=ranking.Recipe(epochs=1))
    assert state() == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on the address space")
def test_a_lack_of_memory_is_a_plain_error(tmp_path):
    with (tmp_path / "orders.csv").open("wb") as file:
        file.truncate(2**29)  # It takes no room on the disk, and is within the limit on a file's size.
    program = f"""
import resource, slaptorch.io.sources
from slaptorch.cli import main
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**28, in_use + 2**28))
main(["apply", {str(tmp_path)!r}, "moves.csv"])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: not enough memory")
