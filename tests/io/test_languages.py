"""Headings, titles and dates in other languages and spellings."""

import tomllib
from pathlib import Path

import pytest
from exports import GIST, baskets, export, gist, read, read_rows, warned, write

import slaptorch as st
from slaptorch.io.tables import words
from slaptorch.io.tables.parsing import dates
from slaptorch.io.tables.parsing.headings import fits
from slaptorch.io.tables.words.english import KNOWN
from slaptorch.io.tables.words.translation import plain


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    "header",
    [
        "Número de orden,SKU,Cantidad del producto,Ubicación,Fecha,Descripción del artículo",
        "Nº Pedido,Cód. Artículo,Cant.,Ubicacion,Fecha de envío,Línea de pedido",
        "Albarán,Referencia,Unidades,Hueco,Fecha pedido,Precio unitario",
        "NUMPEDIDO,CODPRODUCTO,CANTIDAD,UBICACION,FECHAPEDIDO,CLIENTE",
        "Auftragsnummer,Artikelnummer,Menge,Lagerplatz,Lieferdatum,Artikelbezeichnung",
        "Bestell-Nr.,Art.-Nr.,Bestellmenge,Stellplatz,Datum,Auftragsposition",
        "Kundenauftrag,Artikel,Stueckzahl,Lagerfach,Wunschlieferdatum,Mengeneinheit",
        "N° de commande,Réf. article,Qté,Emplacement,Date de commande,Désignation",
        "Bon de livraison,Référence,Quantité livrée,Code emplacement,Date d'expédition,Client",
        "Número do pedido,Código do produto,Qtde,Endereço,Data de emissão,Descrição do produto",
        "Encomenda,Artigo,Quantidade,Localização,Data,Valor do pedido",
        "Ordernummer,Artikelcode,Aantal,Locatie,Orderdatum,Artikelomschrijving",
        "Bestelling,Productnummer,Aantal besteld,Picklocatie,Datum order,Orderregel",
        "订单编号,商品编码,数量,库位,下单时间,商品名称",
        "出库单号,SKU编码,拣货数量,货位编号,发货日期,快递单号",
        "訂單號,料號,出貨數量,儲位,日期,單價",
    ],
)
def test_headings_in_other_languages(header, case):
    instance, warnings = read_rows(export(case(header), "{o},{s},{q},{b},13/03/2026,7{q}"))
    assert (gist(instance), instance.orders.wave_names, warnings) == (GIST, ("2026-03-13",), "")


@pytest.mark.parametrize(
    "heading",
    [
        "Estado del pedido",
        "Canal del pedido",
        "Fecha de caducidad",
        "Auftragsart",
        "Geburtsdatum",
        "Mindestbestand",
        "Prix de l'article",
        "Cantidad devuelta",
        "商品分类",
        "订单金额",
        "Metadata",
        "Zone A",
    ],
)
def test_a_heading_about_something_else_does_not_count(heading):
    assert not fits(heading)


def test_an_english_heading_comes_first(tmp_path):
    assert read(tmp_path, "Pedido,Web Order,sku\n1,W7,sand\n")[0].orders.ids == ("W7",)


def test_a_customers_address_is_no_bin_where_the_stock_has_bins():
    rows = export("Pedido,SKU,Qtd,Endereço", "{o},{s},{q},Rua Augusta 7")
    assert gist(read_rows(rows, export("SKU,Endereço", "{s},{b}"))[0]) == GIST


def test_every_spelling_has_one_meaning_that_the_rules_know():
    meanings = {}
    for path in (Path(words.__file__).parent / "translations").iterdir():
        for meaning, spellings in tomllib.loads(path.read_text("utf-8")).get("words", {}).items():
            assert {*meaning.split()} - KNOWN <= {"yes", "false", "not", "tracking"}, path.name
            for spelling in plain(spellings).split(","):
                assert meanings.setdefault(spelling.strip(), meaning) == meaning, spelling


def test_files_totals_units_and_flags_in_another_language(tmp_path):
    (write(tmp_path, "") / "orders.csv").unlink()
    (tmp_path / "products.csv").unlink()
    (tmp_path / "Aufträge.csv").write_text("Auftrag;Artikel;Menge\n1;sand;3 Stück\nSumme;;3\n", "cp1252")
    (tmp_path / "Artikel.csv").write_text("Artikel;Platz;Gewicht;Fest\nsand;A1;1,5;ja\nsalt;A2;1;nein\n")
    instance, _ = warned(st.read, tmp_path)
    assert (baskets(instance), instance.products.fixed.tolist()) == ({"1": ("sand", 4.5, "")}, [True, False])


def test_under_a_spanish_heading_the_day_comes_first_with_a_warning(tmp_path):
    instance, warnings = read(tmp_path, "Pedido,SKU,Fecha\n1,sand,02/03/2026\n")
    assert (instance.orders.wave_names, "set date_order" in warnings) == (("2026-03-02",), True)


@pytest.mark.parametrize(
    ("text", "second"),
    [
        *((text, 0) for text in ("2026年3月13日", "26年03月13日", "2026年3月13日 星期五", "2026년 3월 13일")),
        *(
            (text, 0)
            for text in ("13-Mär-2026", "13. Mrz 2026", "13 mars 2026", "13-mrt-2026", "13 Março 2026")
        ),
        *(
            (text, 0)
            for text in ("viernes, 13 de marzo de 2026", "Fr., 13.03.2026", "sexta-feira, 13/03/2026")
        ),
        *(
            (text, 15 * 3600 + 4 * 60 + 5)
            for text in (
                "13/03/2026 3:04:05 p. m.",
                "13/03/2026 3:04:05\u202fp.\xa0m.",
                "13-MAR-26 03.04.05.000000 PM",
                "13-MAR-26 03.04.05,000000000 PM EUROPE/AMSTERDAM",
                "2026-03-13-15.04.05.000000",
                "2026/3/13 下午3:04:05",
                "2026年3月13日15时04分05秒",
                "13MAR2026:15:04:05",
                "Mar 13 2026  3:04:05:000PM",
                "13.03.2026 15:04:05 Uhr",
                "13/03/2026 à 15:04:05",
            )
        ),
    ],
)
def test_dates_in_other_spellings(text, second):
    instance, _ = read_rows([["order", "sku", "bin", "date"], [1, "nut", "A-01-1", text]], date_order="dmy")
    assert (instance.orders.wave_names, dates.second_of_day(text)) == (("2026-03-13",), second)


@pytest.mark.parametrize(("name", "month"), [("jan.", 1), ("fev.", 2), ("mar.", 3), ("nov.", 11)])
def test_a_month_that_looks_english_may_stand_between_two_de(name, month):
    assert dates.date(f"9 de {name} de 2026", "mdy").isoformat() == f"2026-{month:02}-09"
