"""Every kernel runs with bounds checks here, and property tests are seeded."""

import contextlib
import csv
import datetime
import json
import os
from pathlib import Path

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("MPLBACKEND", "agg")
# Tests run side by side, so a library's idle threads must not spin on the other's core.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import check_plan
import openpyxl
import pytest
from hypothesis import HealthCheck, settings

import slaptorch as st
from slaptorch.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class DataSets:
    """The data folder. `data / "henn/best.csv"` is a path, or skips the test if that set was not built."""

    folder = Path(os.environ.get("SLAPTORCH_DATA", Path(__file__).parents[2] / "shared" / "data"))

    def __truediv__(self, path):
        if not (self.folder / (name := Path(path).parts[0])).is_dir():
            pytest.skip(f"the data set {name} is not here; see docs/reproducing.md")
        return self.folder / path


@pytest.fixture(scope="session")
def data():
    return DataSets()


@pytest.fixture(scope="session")
def outside_check(tmp_path_factory):
    """A plan's cost by benchmarks/check_plan.py, which reads the files and measures the floor by itself."""

    def check(path, plan, distance="exact"):
        plan.save(saved := tmp_path_factory.getbasetemp() / "checked.json")
        return check_plan.check(path, json.loads(saved.read_text()), distance)

    return check


@pytest.fixture(scope="session")
def instance():
    return st.generate_instance(orders=30, products=60, to_slot=12, locations=100, cart=4, seed=1)


@pytest.fixture
def default(request):
    """A context in which torch has another default dtype or device, given as the parameter."""
    import torch

    @contextlib.contextmanager
    def default_dtype():
        torch.set_default_dtype(request.param)
        try:
            yield
        finally:
            torch.set_default_dtype(torch.float32)

    return torch.device(request.param) if isinstance(request.param, str) else default_dtype()


@pytest.fixture
def benchmark_file(instance, tmp_path):
    st.write_benchmark(instance, path := tmp_path / "layout" / "one.json")
    return path


@pytest.fixture
def run(capsys):
    """Runs the command line in this process, and gives the exit code, stdout and stderr."""

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def example(run, tmp_path):
    assert run("init", tmp_path / "example")[0] == 0
    return tmp_path / "example"


@pytest.fixture
def workbook(example, tmp_path):
    """The example as one Excel file, with numbers and dates as such."""
    book = openpyxl.Workbook()
    for table in example.glob("*.csv"):
        sheet = book.create_sheet(table.stem.title())
        for row in csv.reader(table.read_text().splitlines()):
            sheet.append([_typed(cell) for cell in row])
    sheet = book.create_sheet("Settings")
    for row in [("setting", "value"), ("start", "DOCK"), ("cart.orders", 4), ("cart.weight", 60)]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    return path


def _typed(cell):
    for parse in (float, datetime.datetime.fromisoformat):
        with contextlib.suppress(ValueError):
            return parse(cell)
    return cell or None
