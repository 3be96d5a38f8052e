"""The guide's commands run, in its order, and lead where it says."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import openpyxl

from slaptorch.search import comparing

GUIDE = (Path(__file__).parents[2] / "docs" / "guide.md").read_text("utf-8")
# The budgets differ from the guide's, and the shop gets fewer orders a day, for which moves must be cheaper.
HASTE = {
    "reslot": ["--iterations", 1, "--move-cost", 0.5],
    "evaluate": ["--iterations", 1],
    "replay": ["--warm-up", 30],
}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def tick_three_chains(path):
    """As the reader is asked to. Returns the ticked moves."""
    book = openpyxl.load_workbook(path)
    header, *rows = book["Moves"].iter_rows()
    cells = [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]
    done = [row for row in cells if row["Chain"].value <= 3]
    for row in done:
        row["Done"].value = "x"
    book.save(path)
    assert len(done) < len(rows)
    return {row["Product"].value: row["To"].value for row in done}


def stock(folder):
    return {
        row["SKU"]: row["Bin"]
        for row in csv.DictReader(Path(folder, "products.csv").read_text().splitlines())
    }


def test_the_shop_is_the_one_that_the_guide_shows(run, tmp_path):
    run("init", tmp_path / "shop", "--weeks", 6)
    assert blocks("text")[0] in run("inspect", tmp_path / "shop")[1]


def test_the_guides_commands_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("slaptorch.io.tables.example._ORDERS_A_DAY", 10)
    monkeypatch.setattr(comparing, "_MOST_RUNS", 2)
    Path("site").mkdir()
    Path("site/orders.csv").write_text(*blocks("csv"))
    said = {}
    for line in "".join(blocks("sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "cp":
            shutil.copy(*words)
            continue
        if words[0] == "apply":
            ticked = tick_three_chains(words[2])
        code, out, err = run(*words, *HASTE.get(words[0], ()))
        if "--save-settings" in words:
            Path(words[-1]).write_text("\n".join(blocks("toml")))
        assert code == 0, f"{line}\n{err}"
        said.setdefault(words[0], []).append(out)

    assert stock("shop") == stock("export") | ticked != stock("export")
    assert dict(csv.reader(Path("import.csv").read_text().splitlines()[1:])) == ticked
    assert re.match(r".* [\d.]+% less picking time \(about .* a week\)", said["reslot"][0])
    today, after = (
        float(re.search(r"Distance: ([\d,.]+)", out)[1].replace(",", "")) for out in said["evaluate"][:2]
    )
    assert after < today
