"""Which lines are one part, what a price is for, and columns known only by their cells."""

import pytest

from dmsms_dask.bom.merging import merge
from dmsms_dask.errors import InputError
from tests.bom.support import AS_OF, summary


@pytest.mark.parametrize(
    ("header", "first", "second", "parts"),
    [
        ("MPN,Manufacturer", "LM317,TI", "LM317,Texas Instruments", 1),
        ("MPN,Manufacturer", "LM317,Alpha", "LM317,", 1),
        ("MPN,Manufacturer", "1001,Alpha", "1001,Beta", 2),
        ("MPN,CAGE", "1001,11111", "1001,22222", 2),
        ("MPN,Value", "B3F,RESET", "B3F,BOOT", 1),
        ("MPN,Value", "C1525,0.1uF", "C1525,100n", 1),
        ("MPN,Value", "RC0603,4k7", "RC0603,47k", 2),
        ("Part Number,Description", "1001,Terminal", "1001,Gyro", 2),
        ("Part Number,Description,Price", "JA,Coil 1 mH air,5", "JA,Coil 3 mH air,19", 2),
        ("Name,Size", "Screw,M3x8", "Screw,M3x10", 2),
        ("Name,Rotation", "Screw,0", "Screw,90", 1),
        ("Reference,Value", "C4,100u", "L1,100u", 2),
        ("Reference,Value", "C4,100u", "C5,100u", 1),
        ("Designator,Value,LCSC", "J1,IO,C0000", "JP1,Enable,C0000", 2),
        ("Designator,Value,LCSC", "U1,MAX3485,C6958", "U2,DS18B20Z,C6958", 2),
        ("Designator,Value,LCSC", "U1,MAX3485,C6958", "U2,MAX3485ESA,C6958", 1),
        (
            "Part Number,Name",
            "DIN 912,Socket screw steel M3x8",
            "DIN 912,Socket screw steel M4x8",
            2,
        ),
        ("Part Number,Description,Item Text", "314,Nut M20,For diffuser", "314,Nut M20,Studs", 1),
        ("Designator,Value,Digikey", "U1,Z80,EBAY", "U2,ULA,EBAY", 2),
        ("Designator,Value,Package", "C1,.1 uF,0402", "C2,100 nF,0402", 1),
    ],
)
def test_lines_merge_only_if_nothing_says_that_they_differ(read, header, first, second, parts):
    assert len(summary(read(f"{header},Qty\n{first},1\n{second},2\n"))) == parts


@pytest.mark.parametrize(
    "rows",
    [
        "Ref,MPN,Qty,Status\nU1 U2,AX1,2,Obsolete\nU1 U2,BX1,2,NRND",
        "Item,MPN,Qty,Status\n7,AX1,2,NRND\n,BX1,,Obsolete\n,CX1,,EOL",
        "Part Number,MPN,Qty,Status\n100-1,AX1,2,Obsolete\n100-1,BX1,2,NRND",
        "Alternate,MPN,Qty,Status\n,AX1,2,Obsolete\nyes,BX1,2,NRND",
        "Alternate,MPN,Qty,Status,Notes\n,AX1,2,Obsolete,\nyes,BX1,2,NRND,Alternative for the LDO",
        "MPN 1,Qty,Lifecycle 1,MPN 2,Lifecycle 2\nAX1,2,Obsolete,BX1,NRND",
        "MPN,Qty,Status,LTB Date,Ref\nAX1,2,Active,2020-01-01,U1\nBX1,2,NRND,,U1",
    ],
)
def test_a_part_lasts_as_long_as_its_last_source(read, rows):
    (part,), _ = merge(read(rows).lines, AS_OF)
    assert (part.name, part.quantity, part.life_today()) == ("AX1", 2, {"remaining_life": 2})


def test_a_socket_is_no_second_source_of_its_chip(read):
    file = read("Ref,MPN,Description,Qty\nU1,AX1,SRAM 24 pin,1\nU1,BX1,Socket 24 pin DIP,1\n")
    assert len(file.lines) == 2


@pytest.mark.parametrize(
    ("header", "cells", "price"),
    [
        ("Qty,Price per m", "600 mm,2", 0.002),
        ("Qty,Unit Price", "50 g,$20/kg", 0.02),
        ("Qty,UoM,Unit Price,Price UoM", "3,ft,2,m", 0.6096),
        ("Qty,UI,Unit Price", "8,DZ,6", 0.5),
        ("Qty,UI,Unit Price,Total", "8,HD,6,48", 6),
        ("Qty,Unit Price", "2,$8.00/100", 0.08),
        ("Qty,Pack Size,Price per pack", "8,100,12", 0.12),
        ("Qty,Pack Size,Price,Total", "8,100,12,0.96", 0.12),
        ("Qty,Pack Size,Price,Total", "2,100,12,24", 12),
        ("Qty,Sold,Price,Total", "8,100,12,0.96", 0.12),
        ("Qty,Unit Price", "2,free", 0),
        ("Qty,Price,Cost", "3,2,6", 2),
        ("Qty,Price,Cost", "3,6,2", 2),
        ("Qty,Apiece,Price", "3,2,6", 2),
        ("Qty,Price (USD),Price (CAD)", "3,2,2.7", 2),
    ],
)
def test_what_a_price_is_for(read, header, cells, price):
    assert read(f"MPN,{header}\nA1,{cells}\n").lines[0].unit_cost == pytest.approx(price)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MPN,Qty,UoM,Unit Price\nA1,600,mm,1.2", 'as for one "mm"'),
        ("MPN,Qty,SPQ,Unit Price\nA1,2,4000,0.1", "If it is for a pack"),
        ("MPN,Qty,Unit Price\nA1,2,3\n,,7.5", "a total of 7.50, but quantity × price comes to 6"),
        ("MPN,Qty,Price\nA1,2,3\nB1,2,3\nC1,2,3", "If it holds line totals"),
        ("MPN,Qty,Unit Price\nA1,2,3\nShipping,1,9", "has a quantity or a price: a charge"),
        ("MPN,Qty,Unit Price\nA1,2,3\n,4,9", "has a quantity or a price: no part number"),
        ("MPN,Qty,Dont need\nA1,2,x\nB1,1,", 'not fitted column, set bom.columns.not_fitted = "C"'),
        ("Total:,7\nMPN,Qty,Unit Price\nA1,2,3", "Row 1 has a total of 7.00"),
        ("MPN,Qty,Status\nA1,2,Active; EOL expected 2031", "is not known"),
        ("Part,Qty\n" + "A,1\n" * 10 + "B,a few", "not one number counts as missing (row 12)"),
    ],
)
def test_what_is_in_doubt_is_said(read, text, words):
    assert words in " ".join(read(text).notes)


@pytest.mark.parametrize(
    "text",
    [
        "Name,Taken,Unit Price,Total\nA,2,1.5,3\nB,3,20,60",
        "Name,Qty,Apiece,In all\nA,2,1.5,3\nB,3,20,60",
        "Name of thing,# Needed,Approximate Price\nA,2,1.5\nB,3,20",
        'Where,Value,Unit Price\n"C1,2",A,1.5\nR4-R6,B,20',
        "Thing,Qty,Unit Price\nAA,2,1.5\nBB,3,20",
        "Name,Qty,Unit Price,Notes\nA,2,1.5,nuts, bolts\nB,3,20,",
        "Name,Qty,Unit Price\nA,2,1.5\nB,3,20\nElsewhere\nName,Qty,Unit Price\nA,2,2\nB,3,25",
        "Name,Qty,Unit Price\nA,2,1.5\nB,3,20\n,TAX (10%):,6.3",
        "Ref,Name,Qty,Unit Price\nJ1,A,2,1.5\nJ2,Handling,3,20",
    ],
)
def test_columns_and_rows_known_by_their_cells(read, text):
    assert [part[1:] for part in summary(read(text))] == [(2, 1.5), (3, 20)]


@pytest.mark.parametrize(
    ("cells", "quantity", "price"),
    [
        ("2x20 cm,3", None, 3),
        ("1 small skein,3", None, 3),
        ("33472-4806,3", None, 3),
        ("2,Provided", 2, None),
        ("2,$5 - $8", 2, None),
    ],
)
def test_among_many_counts_an_unreadable_amount_is_a_gap(read, cells, quantity, price):
    file = read("Part,Qty,Unit Price\n" + "A,1,2\n" * 5 + f"B,{cells}\n")
    assert summary(file)[1] == ("B", quantity, price)
    assert "counts as missing (row 7)" in " ".join(file.notes)


@pytest.mark.parametrize("cells", ["-2,3", "2,-$3", "2,#REF!", "=B2,3", "2,$(3.00)"])
def test_a_faulty_amount_is_never_a_gap(read, cells):
    with pytest.raises(InputError, match="row 7"):
        read("Part,Qty,Unit Price\n" + "A,1,2\n" * 5 + f"B,{cells}\n")


@pytest.mark.parametrize(
    "content",
    [
        "U1,chip,1,ant\nR1 R2,resistor,2,bee\nC1-C3,chip,3,cow\nD1,chip,1,dog",
        [["Name", "Notes"], ["ant", "a", 1], ["bee", "b", 2], ["cow", "c", 3], ["dog", "d", 1]],
        "Name,Number,Price\nant,1,5\nbee,2,5\ncow,3,5\ndog,1,5",
        "Thing,Tally,Price\nant,1,5\nbee,2,5\ncow,3,5\ndog,1,5",
        "Kind,Thing,Qty\nx,ant,1\nx,bee,2\ny,cow,3\nz,dog,1",
        "Name,Qty,Component\nU1,1,ant\nR1 R2,2,bee\nC1-C3,3,cow\nD1,1,dog",
    ],
)
def test_a_name_or_a_quantity_is_found_by_its_cells(read, content):
    file = read(content)
    assert [part[:2] for part in summary(file)] == [("ant", 1), ("bee", 2), ("cow", 3), ("dog", 1)]
    assert "by its cells" in " ".join(file.notes)


def test_line_numbers_are_no_quantities(read):
    with pytest.raises(InputError, match="none is known as the quantity"):
        read([["Name", "Notes"], ["ant", "a", 1], ["bee", "b", 2], ["cow", "c", 3]])


def test_a_line_total_stands_in_for_a_missing_price(read):
    file = read("MPN,Qty,Unit Price,Total\nA1,2,3,6\nB1,4,,10\nC1,1,,0\n")
    assert summary(file) == [("A1", 2, 3), ("B1", 4, 2.5), ("C1", 1, None)]


def test_a_sum_beside_the_table_shows_line_totals(read):
    file = read("Part,Qty,Price,,\nA1,2,3,sum,8\nB1,4,5,,\n")
    assert summary(file) == [("A1", 2, 1.5), ("B1", 4, 1.25)]


def test_lists_of_designators_are_no_part_numbers(read):
    file = read('Part No.,Qty,Description\n"R1, R2",2,1k\nJP3,1,Header\nJP3,1,Header shunt\n')
    assert [name for name, _, _ in summary(file)] == ["1k", "Header", "Header shunt"]


def test_a_repeated_designator_is_one_piece(read):
    file = read('Value,Designator\n1k,"R1,R2,R1,R2"\n2k,"R?,R?"\n')
    assert summary(file) == [("1k", 2, None), ("2k", 2, None)]
    assert "counted once (row 2)" in " ".join(file.notes)


def test_currencies_under_price_unit_must_agree(read):
    with pytest.raises(InputError, match="mixed currencies"):
        read("MPN,Qty,Price Each,Price Unit\nA1,1,5,USD\nB1,1,5,GBP\n")


def test_a_column_that_names_other_parts_holds_their_parents(read):
    rows = "TOP-1,CARD-1,2\nTOP-1,FAN-1,1\nCARD-1,CHIP-1,3\nCARD-1,FAN-1,1\n"
    file = read(f"BOM ID,Component ID,Qty\n{rows}")
    assert summary(file) == [("FAN-1", 3, None), ("CHIP-1", 6, None)]
    assert 'By column A "BOM ID" these are assemblies' in " ".join(file.notes)


def test_a_column_of_replacements_holds_no_parents(read):
    rows = "A-1,1,\nB-1,2,A-1\nC-1,3,A-1\nD-1,4,\n"
    assert len(read(f"Part Number,Qty,Replaces\n{rows}").lines) == 4


def test_a_usage_in_words_is_no_demand(read):
    assert read("MPN,Qty,Usage\nA1,2,Timer\nB1,1,Supply for 5 V\n").lines[0].demand is None
