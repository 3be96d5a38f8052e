"""On random sites, in every form and row order, `apply` makes exactly the ticked moves, once.

Other libraries than slaptorch's write and read the files here.
"""

import csv
import gzip
import io
import random

import openpyxl
import pandas
import pytest
from odf import opendocument, table, teletype, text

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
SKUS = ["7", "007", "1.1", "1.10", "tea", "TEA", "4006381333931", "a, b"]
PLACES = [f"L{number}" for number in range(1, 21)]
NOTES = ["", "5 cm; flat", 'the "large" one', "two\nlines", "<&>", "表"]


def text_form(encoding, delimiter, pack=bytes, unpack=bytes):
    def write(path, rows):
        content = io.StringIO()
        csv.writer(content, delimiter=delimiter).writerows(rows)
        path.write_bytes(pack(content.getvalue().encode(encoding)))

    def read(path):
        content = unpack(path.read_bytes()).decode(encoding)
        return list(csv.reader(io.StringIO(content, newline=""), delimiter=delimiter))

    return write, read


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell or None for cell in row])
    book.save(path)


def read_xlsx(path):
    return [[cell or "" for cell in row] for row in openpyxl.load_workbook(path).active.values]


def write_ods(path, rows):
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="stock"))
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for value in values:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=value))
    book.save(path)


def read_ods(path):
    rows = opendocument.load(path).getElementsByType(table.TableRow)
    return [[teletype.extractText(cell) for cell in row.childNodes] for row in rows]


def write_parquet(path, rows):
    pandas.DataFrame(rows[1:], columns=rows[0]).set_index("sku").to_parquet(path)


def read_parquet(path):
    frame = pandas.read_parquet(path).reset_index().fillna("")
    return [list(frame.columns), *frame.to_numpy().tolist()]


FORMS = {
    "products.csv": text_form("utf-8-sig", ","),
    "products.txt": text_form("utf-16", "\t"),
    "products.csv.gz": text_form("utf-8", ";", gzip.compress, gzip.decompress),
    "products.xlsx": (write_xlsx, read_xlsx),
    "products.ods": (write_ods, read_ods),
    "products.parquet": (write_parquet, read_parquet),
}


def random_stock(rng):
    """By location, the product in it. Each product has one to three bins, and the last locations are free."""
    bins = [*SKUS, *rng.sample(SKUS * 2, 6)]
    return dict(zip(rng.sample(PLACES, len(bins)), bins, strict=True))


def random_chains(rng, stock):
    """Chains of (source, target) that share no location: exchanges, and shifts that end in a free bin."""
    full = rng.sample(list(stock), len(stock))
    free = [place for place in PLACES if place not in stock]
    chains = []
    while len(full) >= 4:
        sources = [full.pop() for _ in range(rng.randint(1, 4))]
        is_exchange = len({stock[place] for place in sources}) == len(sources) > 1 and rng.random() < 0.5
        if is_exchange or free:
            targets = [*sources[1:], sources[0] if is_exchange else free.pop()]
            chains.append(list(zip(sources, targets, strict=True)))
    return chains


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("seed", range(6))
def test_exactly_the_ticked_moves_are_made_and_a_second_run_changes_nothing(run, tmp_path, name, seed):
    rng = random.Random(f"{name} {seed}")
    write, read = FORMS[name]
    stock = random_stock(rng)
    before = [
        {"sku": sku, "bin": place, "stock": str(10 + row), "remark": rng.choice(NOTES)}
        for row, (place, sku) in enumerate(stock.items())
    ]
    rng.shuffle(before)
    header = rng.sample(list(before[0]), 4)
    write(path := tmp_path / name, [header, *([row[key] for key in header] for row in before)])
    original = path.read_bytes()
    (tmp_path / "orders.csv").write_text("order,sku\n1,tea\n")
    places = "".join(f"{place},{x},1\n" for x, place in enumerate(PLACES))
    (tmp_path / "locations.csv").write_text(f"location,x,y\n{places}")
    (tmp_path / "warehouse.toml").write_text("start = [0, 0]\n")

    chains = random_chains(rng, stock)
    ticks = ["x", *(rng.choice(["x", "x", ""]) for _ in chains[1:])]
    moves = [
        [stock[source], source, target, tick]
        for chain, tick in zip(chains, ticks, strict=True)
        for source, target in chain
    ]
    rng.shuffle(moves)
    FORMS["products.csv"][0](tmp_path / "moves.csv", [["sku", "from", "to", "done"], *moves])
    target_of = {source: target for _, source, target, tick in moves if tick}
    expected = [row | {"bin": target_of.get(row["bin"], row["bin"])} for row in before]

    for _ in range(2):
        code, _, err = run("apply", tmp_path, tmp_path / "moves.csv", "--overwrite")
        assert code == 0, err
        assert records(read(path)) == expected
    assert [backup.read_bytes() for backup in (tmp_path / "slaptorch-backups").iterdir()] == [original]
