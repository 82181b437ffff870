"""Reports of ERP and PLM systems."""

from datetime import date

import pytest

from dmsms_dask.bom.merging import merge
from tests.bom.support import AS_OF, counts, skip, summary
from tests.bom.test_levels import PARTS, ROWS


def under(header, cells):
    pairs = zip(cells.split(), ROWS, strict=True)
    rows = [f"{n},{row},{cell}" for n, (cell, row) in enumerate(pairs, start=1)]
    return "\n".join([f"No,Part Number,Qty,Unit Price,{header}", *rows])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tier", ".1 ..2 ...3 ...3 ..2 .1"),
        ("Item Level", "1 2 3 3 2 1"),
        ("BOM层级", "0 1 2 2 1 0"),
        ("Path", "1 1.1 1.1.1 1.1.2 1.2 2"),
        ("Path", "1 1.1 1.10.1 1.10.2 1.11 2"),  # a spreadsheet has cut 1.10 short
    ],
)
def test_levels_under_any_header(read, header, cells):
    text = under(header, cells)
    assert summary(read(text)) == PARTS
    assert len(read(text, columns={"level": ""}).lines) == len(ROWS)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tier", "1 2 3 3 2 1"),
        ("Moisture Sensitivity Level", "1 2 3 3 2 1"),
        ("Deck Level", "1 1 2 2 3 3"),
        ("Item Level", "1 3 3 3 2 1"),
        ("Length", "1 1.1 1.2 2 2.5 3"),
        ("Firmware", "1.0.2 2.1.4 1.0.2 3.3.1 1.2 2"),
    ],
)
def test_numbers_that_are_no_levels(read, header, cells):
    assert len(read(under(header, cells)).lines) == len(ROWS)


@pytest.mark.parametrize("header", ["Level", "Item"])
def test_an_outline_in_another_order(read, header):
    rows = sorted(zip(ROWS, ["1", "1.1", "1.1.1", "1.1.2", "1.2", "2"], strict=True))
    text = "".join(f"{number},{row}\n" for row, number in rows)
    assert sorted(summary(read(f"{header},Part Number,Qty,Unit Price\n{text}"))) == sorted(PARTS)


def test_lines_whose_assembly_has_no_row_do_not_go_to_the_one_before(read):
    text = "Level,Part Number,Qty\n1,ARM-1,2\n1.1,PIN-2,3\n2,LID-3,5\n3.1,NUT-4,7\n"
    assert counts(read(text)) == [("PIN-2", 6), ("LID-3", 5), ("NUT-4", 7)]


def test_quantities_that_are_all_multiples_of_their_assembly_s_are_totals(read):
    text = "Level,Part Number,Qty\n1,CCA-1,6\n" + "".join(f"2,P{n},{6 * n}\n" for n in range(1, 7))
    file = read(text)
    assert [line.quantity for line in file.lines] == [6, 12, 18, 24, 30, 36]
    assert 'bom.columns.quantity = "C"' in file.notes[0]
    assert read(text, columns={"quantity": "C"}).lines[0].quantity == 36
    assert read(text + "2,P7,1\n").lines[0].quantity == 36
    assert read("\n".join(text.splitlines()[:5])).lines[0].quantity == 36  # three may be chance


def test_a_part_with_only_documents_below_it_stays_a_part(read):
    text = "Level,Part Number,Qty\n1,PIN-1,4\n2,SPEC-2,0\n3,SPEC-3,0\n1,NUT-4,1\n"
    assert counts(read(text)) == [("PIN-1", 4), ("NUT-4", 1)]


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("D-100,Wiring,Document,1,", False),
        ("D-100,ASSEMBLY DRAWING,,,", False),
        ("D-100,Drawing roller,Part,,", True),
        ("D-100,Bracket to drawing,Part,2,", True),
        ("D-100,Bracket,Drawing,2,", True),
        ("D-100,Manual,Document,1,12", True),
    ],
)
def test_documents_are_no_parts(read, line, kept):
    file = read(f"Part Number,Description,Type,Qty,Unit Price\nP-100,Pin,Part,2,1\n{line}\n")
    assert len(file.lines) == 1 + kept
    assert any("Documents" in note for note in file.notes) != kept


def test_an_item_of_codes_is_a_part_number(read):
    text = "Item,Qty,Seq\n5472-004,2,10\n1951098,1,20\n5472-004,3,30\n"
    assert counts(read(text)) == [("5472-004", 5), ("1951098", 1)]


@pytest.mark.parametrize("names", [("M3X8", "M4X10"), ("100NF", "220UF")])
def test_sizes_and_ratings_are_no_codes(read, names):
    text = "Item,Qty,Grade\n{0},2,A2\n{1},1,A2\n{0},3,A4\n".format(*names)
    assert [quantity for _, quantity in counts(read(text))] == [2, 1, 3]


def test_a_material_before_its_components_is_their_parent(read):
    rows = [f"{whole},1140{n},{n}\n" for whole in ("8206041", "8206042") for n in range(1, 6)]
    file = read("Material,Component,Qty\n" + "".join(rows))
    assert counts(file) == [(f"1140{n}", 2 * n) for n in range(1, 6)]
    assert file.lines[0].path == ("8206041",)


def test_a_product_of_quantities_is_no_price(read):
    text = "Part Number,Qty,Parent Qty,Extd Qty\nA1,2,5,10\nB2,3,5,15\n"
    assert [line.unit_cost for line in read(text).lines] == [None, None]


def test_designators_on_rows_of_their_own(read):
    text = 'Item,Qty,MPN\n0100R,2,AX1\n"R1,R2"\n0101R,1,BX2\nU1\n0102R,3,CX3\n"C1,C2,C3"\n'
    assert counts(read(text)) == [("AX1", 2), ("BX2", 1), ("CX3", 3)]


def test_a_line_that_ceased_to_apply_gives_a_note(read):
    text = "Part Number,Qty,Valid to\nA1,1,2021-06-30\nB2,1,9999-12-31\nC3,1,\n"
    assert read(text).notes[0].endswith('bom.columns.not_fitted = "" (row 2).' + skip(2))
    assert read(text, columns={"not_fitted": ""}).notes == []


def test_an_item_report_with_a_title_block_and_further_makers(read):
    header = "Item Number,Qty,Manufacturer (Image),Mfr. Name,Mfr. Part Number"
    text = (
        "Item Number,Description,Lifecycle Phase\n700100,CPU card,Production\n\n"
        f"{header},Item Lifecycle Phase,Mfr. Part Lifecycle Phase\n"
        "1002001,2,true,Acme,AX1,Production,Obsolete\n,,,Bolt,BX1,,NRND\n"
        + "".join(f"100201{n},1,true,Acme,CX{n},Production,Active\n" for n in range(4))
        + "\nChecked,File,Title,Size,Kind,Owner\nno,a.pdf,Wiring,1200,pdf,Al\n"
    )
    parts = merge(read(text).lines, AS_OF)[0]
    assert [(part.name, part.quantity, part.status) for part in parts] == [
        ("AX1", 2, "nrnd"),
        *((f"CX{n}", 1, "active") for n in range(4)),
    ]


@pytest.mark.parametrize("zone", ["BST", "CEST", "GMT"])
def test_a_date_with_a_time_zone(read, zone):
    file = read(f"Part Number,Qty,EOL Date\nA1,1,15/Jun/2031 08:00:00 AM {zone}\n")
    assert file.lines[0].end_date == date(2031, 6, 15)


def test_parents_decide_where_rows_do_not_follow_their_levels(read):
    rows = "BIKE,0,1,\nWHEEL,1,2,BIKE\nFRAME,1,1,BIKE\nSPOKE,2,32,WHEEL\nBRAKE,1,2,BIKE\n"
    file = read(f"Part Number,Level,Qty,Parent\n{rows}")
    assert counts(file) == [("FRAME", 1), ("SPOKE", 64), ("BRAKE", 2)]


def test_an_item_number_does_not_rename_described_lines(read):
    text = "Item Number,Description,Qty\n1002001,Pin,2\n1002002,Nut,3\n"
    assert counts(read(text)) == [("Pin", 2), ("Nut", 3)]


def test_numbered_rows_of_names_alone(read):
    text = "Zeile,Part Number\n" + "".join(f"{n},AX{n}\n" for n in range(1, 8))
    assert counts(read(text)) == [(f"AX{n}", None) for n in range(1, 8)]


def test_a_child_s_own_name_is_not_its_parent(read):
    file = read("Child,Name,Qty\nC100,Capacitor,2\nC200,Capacitor,3\nC300,Capacitor,1\n")
    assert [line.path for line in file.lines] == [()] * 3


def test_materials_in_percent_do_not_replace_their_part(read):
    text = "Level,Name,Qty,Unit\n1,Bracket,4,Each\n2,Aluminium,90,%\n2,Zinc,10,%\n1,Bolt,2,Each\n"
    assert [(line.name.text, line.quantity) for line in read(text).lines] == [
        ("Bracket", 4),
        ("Bolt", 2),
    ]
