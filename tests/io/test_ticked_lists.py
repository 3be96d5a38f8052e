"""A move list is read back however it was saved, and only moves that fit the stock are taken."""

import datetime

import openpyxl
import pytest

import slaptorch as st
from slaptorch.io import read_move_list, tally_of
from slaptorch.io.moves.lists import is_ticked

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
HEADER = "step,chain,sku,from,to,set_aside_first,distance,effort,chain_saving,chain_effort"
EXCHANGE = ["1,1,tea,A3,A1,mugs,2.0,0.0,,", "2,1,mugs,A1,A3,,2.0,0.0,8.0,0.0"]
SHIFT = ["3,2,jam,A2,A5,,3.0,0.0,,", "4,2,oil,A4,A2,,2.0,0.0,1.0,0.0"]
STOCK = {"tea": "A3", "mugs": "A1", "jam": "A2", "oil": "A4"}


def site(stock=STOCK, places=("A1", "A2", "A3", "A4", "A5", "A6")):
    pairs = list(stock.items() if isinstance(stock, dict) else stock)
    return st.from_tables(
        {"order": [1], "sku": [pairs[0][0]]},
        [{"sku": sku, "location": at} for sku, at in pairs],
        [{"location": at, "x": 0, "y": y} for y, at in enumerate(places, 1)],
        settings={"start": [0, 0]},
    )


@pytest.fixture
def applied(tmp_path):
    """The stock after a list, as pairs, and its tally."""

    def apply(lines, instance=None):
        instance = instance or site()
        (path := tmp_path / "moves.csv").write_text("\n".join(lines), "utf-8")
        tally = tally_of(instance, read_move_list(path))
        places = [instance.locations[at] for at in tally.after]
        return sorted(zip(instance.products.ids, places, strict=True)), tally

    return apply


def ticked(ticks, heading="done", rows=EXCHANGE + SHIFT):
    return [f"{line},{tick}" for line, tick in zip([HEADER, *rows], [heading, *ticks], strict=True)]


def stock(**changes):
    return sorted((STOCK | changes).items())


YES = "x X yes Y TRUE 1 ✓ ✔️ ✅ ☑ ok Done ja WAHR erledigt oui 2026-03-02 02/03/2026 2.3. 2-Mar 46083 14:30"
NO = "|no|FALSE|0|☐|-|nein|FALSCH|pending|not done|cancelled|00.00.0000"


def test_ticks_are_read_as_people_write_them_and_a_remark_is_neither():
    assert [cell for cell in YES.split() if not is_ticked(cell)] == []
    assert [cell for cell in NO.split("|") if is_ticked(cell)] == []
    for cell in ("?", "✗", "JS", "2", "half done", "done but bin was full"):
        with pytest.raises(ValueError, match="neither"):
            is_ticked(cell)


@pytest.mark.parametrize("heading", ["done", "Date done", "Erledigt", "✓", "Joe", ""])
def test_only_ticked_moves_are_made_whatever_the_column_is_called(applied, heading):
    after, tally = applied(ticked(["x", "x", "", ""], heading))
    assert (after, [row.number for row in tally.open], tally.warnings) == (
        stock(tea="A1", mugs="A3"),
        [4, 5],
        [],
    )


@pytest.mark.parametrize("header", [HEADER, HEADER.replace("effort", "effort (min)")], ids=["0.1", "units"])
def test_a_released_list_has_no_ticks_and_counts_whole_in_any_order(applied, header):
    lines = [line.replace(",", ";").replace(".", ",") for line in [header, *reversed(EXCHANGE + SHIFT)]]
    assert applied(lines)[0] == stock(tea="A1", mugs="A3", jam="A5", oil="A2")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (ticked(["x", "", "", ""]), "row 2: product 'tea' is put in 'A1', but row 3, .* finish chain 1"),
        (ticked(["", "", "", "x"]), "row 5: .* but row 4, which takes 'jam' out of there, is not ticked"),
        (
            [HEADER, EXCHANGE[0]],
            "row 2: product 'tea' is put in 'A1', which has no room for it beside 'mugs'",
        ),
        (["sku,from,to", "tea,A4,A5"], "row 2: product 'tea' lies in 'A3', but the list takes it from 'A4'"),
        (["sku,from,to", "tea,,A5"], "row 2: product 'tea' lies in 'A3', but the list has it as new"),
        (["sku,from,to", "tea,A3,A5", "", "rye,A4,A6"], "row 4: the site has no product 'rye'"),
        (["sku,from,to", "tea,A3,Z9"], "row 2: the site has no location 'Z9'"),
        (["sku,from,to", "tea,A3,"], "row 2, column 'to': is empty"),
        (ticked(["x", "x", "ask Joe", ""]), "row 4, column 'done': 'ask Joe' is neither a tick nor empty"),
        (ticked(["", "", "bin is broken", ""], "Note"), "no column is headed 'Done', and column 'Note' may"),
        (ticked(["2026-03-02"] * 4, "Due"), "no column is headed 'Done', and column 'Due' may"),
        (["sku,location", "tea,A5"], "is no move list"),
    ],
)
def test_what_cannot_be_so_is_refused_with_its_row(applied, lines, message):
    with pytest.raises(st.InputError, match=rf"moves\.csv.*{message}"):
        applied(lines)


def test_a_chain_that_stops_where_all_has_a_place_is_made_with_a_warning(applied):
    after, tally = applied(ticked(["", "", "x", ""]))
    assert after == stock(jam="A5")
    assert "row 5: not ticked, so chain 2 is half done" in tally.warnings[0]


def test_a_list_may_be_applied_again_as_more_of_it_is_ticked(applied):
    halfway = site(dict(stock(tea="A1", mugs="A3", jam="A5")))
    after, tally = applied(ticked("xxxx"), halfway)
    assert after == stock(tea="A1", mugs="A3", jam="A5", oil="A2")
    assert (len(tally.known), [row.sku for row in tally.made], tally.warnings) == (3, ["oil"], [])


def test_a_move_that_is_not_ticked_and_no_longer_fits_is_only_warned_of(applied):
    _, tally = applied(ticked(["x", "x", "", ""]), site(STOCK | {"oil": "A6"}))
    assert "row 5: product 'oil' lies in 'A6', but the list takes it from 'A4'" in tally.warnings[0]


def test_one_of_several_bins_moves_once_even_into_the_place_of_another(applied):
    lines, end = ["sku,from,to", "tea,A1,A2", "tea,A2,A3"], [("tea", "A2"), ("tea", "A3")]
    assert applied(lines, site([("tea", "A1"), ("tea", "A2")]))[0] == end
    after, tally = applied(lines, site(end))
    assert (after, tally.made) == (end, [])
    with pytest.raises(st.InputError, match="no column 'from' to say which"):
        applied(["sku,new_location", "tea,A6"], site(end))


@pytest.mark.parametrize(
    ("sku", "saved"),
    [
        ("007", "'007"),
        ("008", "8"),
        ("=A1", "'=A1"),
        ("1.50", '"1,5"'),
        ("1E5", "1.00E+05"),
        ("4006381333931", "4.00638E+12"),
        ("123456789012345678", "123456789012345000"),
        ("true", "TRUE"),
    ],
)
def test_an_id_that_a_spreadsheet_changed_is_told_from_its_like_by_where_it_lies(applied, sku, saved):
    others = {"7": "02", "4006381333932": "03"}
    instance = site({sku: "01"} | others, places=("01", "02", "03", "04"))
    assert applied(["sku,from,to", f"{saved},1,4"], instance)[0] == sorted(({sku: "04"} | others).items())


@pytest.mark.parametrize(("named", "other"), [("1.1", "1.10"), ("7", "007"), ("tea", "TEA")])
def test_a_row_that_names_a_product_exactly_never_moves_a_similar_one(applied, named, other):
    exchanged = site({named: "A2", other: "A1"})
    assert applied(["sku,from,to", f"{named},A1,A2", f"{other},A2,A1"], exchanged)[1].made == []
    with pytest.raises(st.InputError, match=f"product '{named}' lies in 'A2', but the list takes it from"):
        applied(["sku,from,to", f"{named},A1,A5"], exchanged)


def test_rounded_ids_are_followed_along_a_chain_once_and_their_exchange_is_refused(applied):
    ids = ["4006381333931", "4006381333932", "4006381333933"]
    chain = ["sku,from,to", "4.00638E+12,A1,A2", "4.00638E+12,A2,A3", "4.00638E+12,A3,A4"]
    end = list(zip(ids, ["A2", "A3", "A4"], strict=True))
    assert applied(chain, site(zip(ids, ["A1", "A2", "A3"], strict=True)))[0] == end
    after, tally = applied(chain, site(end))
    assert (after, tally.made) == (end, [])
    with pytest.raises(st.InputError, match="could be any of"):
        applied(["sku,from,to", "4.00638E+12,A2,A3", "4.00638E+12,A3,A2"], site(end))


def test_an_exchange_of_two_bins_of_one_product_is_not_passed_over_in_silence(applied):
    _, tally = applied(["sku,from,to", "tea,A1,A2", "tea,A2,A1"], site([("tea", "A1"), ("tea", "A2")]))
    assert "rows 2, 3: bins of product 'tea' only take each other's places" in tally.warnings[0]


def test_a_workbook_is_read_with_typed_ticks_hidden_rows_and_sheets_of_its_owner(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes for the shift"])
    sheet = book.create_sheet("Week 12")
    for line, tick in zip(
        [HEADER, *EXCHANGE, *SHIFT], ["Done", True, datetime.date(2026, 3, 2), 1, False], strict=True
    ):
        sheet.append([*line.split(","), tick])
    sheet.append(["checked by the night shift"])
    sheet.row_dimensions[2].hidden = True
    book.save(path := tmp_path / "moves.xlsx")
    assert [row.is_ticked for row in read_move_list(path).rows] == [True, True, True, False]
