"""Headers, columns, and the rows that are not parts."""

import pytest

from dmsms_dask.bom.columns import recognise
from dmsms_dask.bom.lines import LAYOUT
from dmsms_dask.errors import InputError
from tests.bom.support import summary

BODY = "A1,2,1.5\nB2,3,20\n"
PARTS = [("A1", 2, 1.5), ("B2", 3, 20)]


@pytest.mark.parametrize(
    "header",
    [
        "Manf#,Qty,Unit$",
        "Mfr. Part #,QTY.,Price/Unit",
        "manufacturer_part_number,quantity_per_board,unit_cost_usd",
        "P/N,Qty (pcs),Unit price （€）",
        "Part name,Quantity,Á price",
        "Artikel-Nr.,Stückzahl,Einzelpreis in EUR",
        "Référence fabricant,Qté,Prix unitaire",
        "Número de parte,Cantidad,Precio unitario",
        "Codice,Quantità,Prezzo unitario",
        "Артикул,Кол-во,Цена",
        "型号,数量,单价(元)",
        "型番,個数,単価",
        "품번,수량,단가",
        "Parts list\n\nProject:,Radar,\nBuild quantity:,1,\nPart,Qty,Price",
        "Part number,Description,Revision\n100-200,Main board,B\n\nPart,Qty,Price",
        "Part,Qty,Price\n,pcs,EUR",
        "Part,Qty,Price\n-,(each),[$]",
        "Item,Order,\nPart,Qty,Price",
        "Part,Qty,Unit\nNumber,,Price",
        "Part,,Unit\nNumber,Qty,Price",
    ],
)
def test_usual_headers(read, header):
    file = read(f"{header}\n{BODY}")
    assert summary(file) == PARTS
    assert all(reason.startswith("above") for _, reason in file.skipped)


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Estimated YTEOL", "years_to_eol"),
        ("EstimatedYearsToEOL", "years_to_eol"),
        ("MinimumEstimatedYearsToEOL", "min_years_to_eol"),
        ("EstimatedMaximumYearsToEOL", "max_years_to_eol"),
        ("Years to EOL (min)", "min_years_to_eol"),
        ("EstimatedEOLDate", "eol_date"),
        ("LTBDate", "last_buy_date"),
        ("Life Cycle Status", "status"),
        ("Mean lifetime in months", "lifetime"),
        ("demand_per_year", "demand"),
        ("Qty per year", "demand"),
        ("Qty (per year)", "demand"),
        ("Annual demand (units)", "demand"),
        ("Price (total)", "line_total"),
        ("RoHS Status", None),
        ("REACH Status", None),
        ("Status (RoHS)", None),
        ("Qty (in stock)", None),
        ("Qty Available", None),
        ("Min order qty", "min_order"),
        ("Lead time", None),
        ("Shelf life", None),
        ("Unit", "unit"),
        ("Cost per year", None),
        ("Annual cost", None),
    ],
)
def test_what_a_header_means(header, role):
    assert (recognise(LAYOUT, header) or [None])[0] == role


def test_supplier_columns_under_two_header_rows_with_a_lowest_price(read):
    file = read(
        "Query,Qty,MPN,Total Qty (@ Batch Size: 3),Unit Price (@ 3),Unit Price (@ 3),"
        "Unit Price (@ 3) [Lowest Price (Selected)],Line Total [Lowest Price (Selected)]\n"
        ",,,,North,South,,\n"
        "a,2,A1,6,1.7,1.5,1.5,3\nb,3,B2,9,20,,20,60\n"
    )
    assert (summary(file), file.skipped, file.notes) == (PARTS, [], [])


def test_the_own_price_before_blocks_of_suppliers(read):
    file = read(
        [
            [None, None, "Board Qty:", 50],
            [],
            ["Parts", None, None, None, "North", None, "South"],
            ["Refs", "Manf#", "Qty", "Unit$", "Avail", "Unit$", "Avail", "Unit$"],
            ["U1", "A1", 2, 1.5, 900, 1.7, 10, 1.5],
            ["U2", "B2", 3, 20, 5, 20, 0, 21],
            ["H1-H4", None, 4, 0],
        ]
    )
    assert summary(file) == [*PARTS, ("H1-H4", 4, 0)]
    assert "not the number of designators" in file.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Part,Qty,Price,Unit Price\nA1,2,3,1.5\nB2,3,60,20",
        "Part,Qty,Price,Price\nA1,2,1.5,1.5\nB2,3,20,20",
        "Part,Qty,Price,Cost\nA1,2,,1.5\nB2,3,,20",
        "Part,Qty,Extended price\nA1,2,3\nB2,3,60",
        "Part,Qty,Price per 100\nA1,2,150\nB2,3,2000",
        "Part,Qty,Price (per 1000)\nA1,2,1500\nB2,3,20000",
        "Part,Qty,Unit cost ($K)\nA1,2,0.0015\nB2,3,0.02",
        "Part,Qty,Est. Unit Cost,Cost\nA1,2,1.5,3\nB2,3,20,60",
        "Item,Description,Qty,Price\n1,A1,2,1.5\n1,B2,3,20",
        "Reference,Value,Price\nR1 R2,A1,1.5\nC1-C3,B2,20",
        "Part,Qty,Price,Status\nA1,2,1.5,Approved\nB2,3,20,Draft",
        "Part,Qty,Price,EOL\nA1,2,1.5,no\nB2,3,20,no",
        "Part,Qty,Price\nA1,2,1.5\nSecond board\nPrice,MPN,Quantity\n20,B2,3",
        "Part,Qty,Price\nA1,2,1.5\nPART,QTY,PRICE\nB2,3,20",
        "Part,Qty,Price\n,pcs,EUR\nA1,2,1.5\nPart,Qty,Price\n,pcs,EUR\nB2,3,20",
        ",,Total,Unit\nPart,Qty,Price,Price\nA1,2,3,1.5\nB2,3,60,20",
        "Part,Qty,Price,Price\n,,total,each\nA1,2,3,1.5\nB2,3,60,20",
    ],
)
def test_the_right_column_among_several(read, text):
    assert summary(read(text)) == PARTS


@pytest.mark.parametrize(
    "header", ["Price,Price", "Price,Cost", "Unit price,Unit cost", "Price,Price\n,,North,South"]
)
def test_two_prices_need_a_choice(read, header):
    text = f"Part,Qty,{header}\nA1,2,9,1.5\nB2,3,9,20\n"
    with pytest.raises(InputError, match=r'ambiguous.* C ".*, D ".*bom.columns.unit_cost = "C"'):
        read(text)
    assert summary(read(text, columns={"unit_cost": "D"})) == PARTS


def test_the_user_names_columns(read):
    text = "Stock list\nThing,Darab,Tag,Price\nA1,2,1.5,9\nB2,3,20,9\n"
    with pytest.raises(InputError, match=r'no header was recognised.*Row 2 has A "Thing"'):
        read(text)
    columns = {"name": "thing", "quantity": "Darab", "unit_cost": "Tag"}
    assert summary(read(text, columns=columns)) == PARTS
    assert summary(read(text, columns=columns | {"unit_cost": ""}))[0] == ("A1", 2, None)
    assert summary(read(BODY, columns={"name": "A", "quantity": "B", "unit_cost": "C"})) == PARTS
    with pytest.raises(InputError, match=r'no column "Tog". It has A "Thing"'):
        read(text, columns=columns | {"unit_cost": "Tog"})
    with pytest.raises(InputError, match='Did you mean "quantity"'):
        read(text, columns={"quantiy": "B"})


def test_the_message_names_the_column_that_is_lacking(read):
    with pytest.raises(InputError, match=r"bom\.columns\.quantity"):
        read("Part,Maker,Darab\nA1,Acme,4\n")


def test_an_unused_column_about_obsolescence_is_pointed_out(read):
    text = "Part,Qty,Our lifecycle verdict\nA1,2,Obsolete\n"
    assert 'bom.columns.status = "C"' in read(text).notes[0]
    file = read(text, columns={"status": "C"})
    assert (file.lines[0].status, file.notes) == ("obsolete", [])


def test_every_row_is_a_part_or_has_a_reason(read):
    file = read(
        "Sensor kit\n"
        "Item,Quantity,Unit Price,Price,Notes\n"
        "Sensors,,,,\n"
        'Barometer,1.00,"$6.95 ",$6.95,"two\nlines"\n'
        "Total Phase probe,1,$300,$300,\n"
        "Subtotal sensors,2,,$306.95,\n"
        ",,,,\n"
        "Printed parts,,,,in rolls of filament\n"
        "Lid,0.10,$22.99,$2.30,\n"
        "Spare,0,$5,,\n"
        "Debug port,1,$2,$2,DNP\n"
        "Shipping,,$9,$9,\n"
        "TOTAL,4.1,$336.94,$320,\n"
        ",,,$320,\n"
        "Checked by:,Q.A.,,,\n"
    )
    assert summary(file) == [
        ("Barometer", 1, 6.95),
        ("Total Phase probe", 1, 300),
        ("Lid", 0.1, 22.99),
    ]
    assert {row: reason.split()[0].strip(":") for row, reason in file.skipped} == {
        1: "above",
        3: "a",
        6: "total",
        8: "a",
        10: "not",
        11: "not",
        12: "a",
        13: "total",
        14: "no",
        15: "a",
    }


@pytest.mark.parametrize(
    ("header", "kept", "dropped"),
    [
        ("DNP", "", "x"),
        ("DNP", "FALSE", "DNP"),
        ("Populate", "yes", "No"),
        ("Fitted", "1", "0"),
        ("Exclude from BOM", "", "Excluded from BOM"),
        ("Value", "0R-DNP", "10k (DNP)"),
        ("Notes", "see the DNP list", "Do not populate"),
        ("Notes", "", "DNF - debug only"),
    ],
)
def test_lines_that_are_not_fitted(read, header, kept, dropped):
    file = read(f"Part,Qty,{header}\nA1,1,{kept}\nB2,1,{dropped}\n")
    assert summary(file) == [("A1", 1, None)]
    assert file.skipped == [(3, "not fitted: B2")]


@pytest.mark.parametrize("header", ["MPN", "Part"])
def test_a_part_number_without_numbers_is_not_taken_for_a_heading(read, header):
    file = read(f"{header},Qty,Price\nPassives,,\nLM358,,\nA1,2,3\n")
    assert summary(file) == [("LM358", None, None), ("A1", 2, 3)]


def test_merging_keeps_the_sum_and_invents_no_price(read):
    file = read("MPN,Qty,Price\nab-1,1,10\nX,5,1\nAB-1 ,3,2\nAB-1,7,\n")
    assert summary(file) == [("ab-1", 4, 4), ("X", 5, 1), ("AB-1", 7, None)]


def test_lines_without_part_numbers_merge_only_if_alike(read):
    file = read(
        "MPN,Value,Footprint,Qty\n,10k,0603,1\nn/a,10k,0805,2\nTBD,10k,0603,4\n,1m,0603,1\n,1M,0603,1\n"
    )
    assert [part[:2] for part in summary(file)] == [
        ("10k", 5),
        ("10k (row 3)", 2),
        ("1m", 1),
        ("1M", 1),
    ]


def test_part_numbers_that_a_spreadsheet_rounded_are_not_merged(read):
    file = read("MPN,Qty\n8.85012E+11,1\n8.85012E+11,2\n")
    assert [part[:2] for part in summary(file)] == [("8.85012E+11", 1), ("8.85012E+11 (row 3)", 2)]
    assert "rounded" in file.notes[0]


def test_a_line_total_that_disagrees_is_pointed_out(read):
    file = read("Part,Qty,Unit price,Total\nA1,2,1.5,3\nB2,3,20,0.60\n")
    assert summary(file) == PARTS
    assert "not quantity × unit price" in file.notes[0]
    assert "(row 3)" in file.notes[0]


def test_a_price_column_that_adds_up_to_the_total_holds_line_totals(read):
    text = "Part,Qty,Cost\nA1,2,3\nB2,3,60\nTotal,,63\n"
    file = read(text)
    assert summary(file) == PARTS
    assert 'bom.columns.unit_cost = "C"' in file.notes[0]
    assert summary(read(text, columns={"unit_cost": "C"})) == [("A1", 2, 3), ("B2", 3, 60)]


def test_groups_over_several_columns_each(read):
    file = read(
        "Description,Part Number,Quantity,,Price,,,Link\n"
        ",,Pieces,Needed,Lot,Piece,Extended,\n"
        "Screw,S-100,100,20,9,0.09,1.8,\n"
        "Washer,W-200,200,40,2,0.01,0.4,\n"
    )
    assert summary(file) == [("S-100", 20, 0.09), ("W-200", 40, 0.01)]
