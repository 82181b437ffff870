"""What the reading cannot account for gives a note, and the hint that it names settles it."""

import pytest

from tests.bom.support import counts, read_path, skip, summary, workbook


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


NAMES = ["AX1", "BX2", "CX3", "DX4", "EX5", "FX6"]


@pytest.mark.parametrize(
    ("role", "cells"),
    [
        ("unit_cost", [1.5, 0.25, 3, 12.75, 8, 0.5]),
        ("unit_cost", ["$2", "$3", "$4", "$5", "$6", "$7"]),
        ("unit_cost", [120, 45, 300, 80, 15, 60]),
        ("level", [1, 2, 2, 1, 2, 3]),
        ("status", ["Active", "Obsolete", "", "", "", ""]),
    ],
)
def test_a_column_that_looks_like_a_missing_role(read, role, cells):
    text = table("MPN,Qty,Ours", NAMES, [2] * 6, cells)
    file = read(text)
    (note,) = file.notes
    assert f'bom.columns.{role} = "C"' in note
    assert read(text, columns={role: ""}).notes == []
    assert read(text, columns={role: "C"}).columns[role].header == "Ours"


def test_numbers_that_may_be_the_missing_quantities(read):
    (note,) = read(table("MPN,Unit Price,Ours", NAMES, [2.5] * 6, [4, 2, 8, 2, 6, 3])).notes
    assert 'bom.columns.quantity = "C"' in note


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Seq", [10, 20, 30, 40, 50, 60]), ("Mid X", [1.5, 0.2, 3, 12.7, 8, 0.5]), ("Bin", NAMES)],
)
def test_other_columns_give_no_note(read, header, cells):
    assert read(table(f"MPN,Qty,{header}", NAMES, [2] * 6, cells)).notes == []


def test_a_quantity_that_the_designators_contradict(read):
    text = "Ref,Value,Qty\nR1 R2,10k,20\nC1,1nF,1\n"
    (note,) = read(text).notes
    assert note.endswith('bom.columns.quantity = "" (row 2).')
    assert summary(read(text, columns={"quantity": ""})) == [("10k", 2, None), ("1nF", 1, None)]
    assert read(text, columns={"quantity": "Qty"}).notes == []


def test_lines_that_differ_by_an_empty_cell(read):
    text = "Name,Finish,Qty\nBracket,anodised,2\nBracket,,3\n"
    (note,) = read(text).notes
    assert 'bom.columns.variant = "B"' in note
    apart = read(text, columns={"variant": "B"})
    assert ([count for _, count, _ in summary(apart)], apart.notes) == ([2, 3], [])
    assert read(text, columns={"variant": ""}).notes == []


def test_a_maker_s_number_merges_without_a_note(read):
    file = read("MPN,Value,Qty\nSW-100,RESET,1\nSW-100,BOOT,1\n")
    assert (summary(file), file.notes) == ([("SW-100", 2, None)], [])


def test_unit_prices_that_are_multiples_of_their_quantities(read):
    counts = [3, 7, 12, 9, 1, 2]
    totals = table("MPN,Qty,Cost Per Unit", NAMES, counts, [0.33, 4.9, 1.56, 2.07, 5, 1])
    (note,) = read(totals).notes
    assert 'bom.columns.line_total = "C"' in note
    assert summary(read(totals, columns={"line_total": "C"}))[1] == ("BX2", 7, pytest.approx(0.7))
    assert read(totals.replace("4.9", "4.8")).notes == []


def test_a_bare_price_that_may_be_one_line_s_total(read):
    assert "line totals" in read("MPN,Qty,Price\nAX1,3,7.50\nBX2,1,2\n").notes[0]
    assert read("MPN,Qty,Price\nAX1,3,7.00\nBX2,1,2\n").notes == []


@pytest.mark.parametrize("heading", ["Each leg (x4)", "Optional extras", "Do not populate"])
def test_a_heading_that_bears_on_the_lines_below(read, heading):
    (note,) = read(f"Name,Qty\nFrame,1\n{heading},\nServo,3\n").notes
    assert note == (
        "A heading or a note was not applied to any line. If it rules lines out, name them in "
        "bom.skip_rows (row 3)."
    )


@pytest.mark.parametrize("remark", ["not needed on rev B", "NC", "leave open"])
def test_a_remark_that_hints_at_an_empty_place(read, remark):
    file = read(f"MPN,Qty,Notes\nAX1,1,{remark}\nBX2,1,NC-7 series\n")
    assert len(file.lines) == 2
    assert file.notes == ['Lines that only mention "DNP" or the like were kept (row 2).' + skip(2)]


def test_parents_and_children_under_unknown_headers(read):
    rows = "P1,Pump,S1,Stage,2\nP1,Pump,K1,Seal,1\nS1,Stage,K2,Vane,6\nS1,Stage,K1,Seal,1\n"
    file = read(f"Upper,Name,Lower,Description,Qty\n{rows}")
    assert summary(file) == [("K1", 3, None), ("K2", 12, None)]


def test_a_large_sheet_without_a_known_header(tmp_path):
    order = [["MPN", "Qty"], ["AX1", 5], ["BX2", 9]]
    path = workbook(tmp_path, Radio=[["Our radio", "Fits"], ["AX1", 1], ["BX2", 2]], Order=order)
    (note,) = read_path(path).notes
    assert note.endswith('set bom.sheet = "Radio".')
    assert read_path(path, sheets=("Order",)).notes == []
    assert read_path(workbook(tmp_path, Cover=[["Radio"]], Order=order)).notes == []


def test_without_quantities_a_heading_may_be_a_part(read):
    (note,) = read("Item,Unit Price\nSensor,1.50\nCable,\n").notes
    assert note.startswith("Left out, though it may be a part")


def test_a_lone_name_may_be_a_part_unless_it_opens_a_block(read):
    (note,) = read("Item,Qty\nSensor,1\nWashers,\nCoax,2\n").notes
    assert note.startswith("Left out, though it may be a part")
    assert note.endswith('(row 3). To count them, set bom.keep_rows = ["3"].')
    assert read("Item,Qty\nBox,\nSensor,1\n\nCables,\nCoax,2\n").notes == []


def test_a_part_in_several_assemblies_merges_without_a_note(read):
    file = read("Link,Parent,Part No,Qty\nL-a,Pump,K1,2\nL-b,Fan,K1,3\n", columns={"parent": "B"})
    assert (summary(file), file.notes) == ([("K1", 5, None)], [])


def test_prices_beyond_the_last_header_of_a_sheet(read):
    rows = [["Name", "Qty"], ["Seal", 2, 1.25], ["Rotor", 1, 8.5]]
    (note,) = read(rows).notes
    assert 'bom.columns.unit_cost = "C"' in note
    assert summary(read(rows, columns={"unit_cost": "C"})) == [("Seal", 2, 1.25), ("Rotor", 1, 8.5)]


@pytest.mark.parametrize(
    ("header", "role", "taken"),
    [("Order Qty", "quantity", (7, 1.5)), ("Price", "unit_cost", (2, 7))],
)
def test_a_rival_column_that_says_otherwise(read, header, role, taken):
    text = f"MPN,Qty,Unit Price,{header}\nAX1,2,1.50,7\n"
    (note,) = read(text).notes
    assert f'bom.columns.{role} = "D"' in note
    chosen = read(text, columns={role: "D"})
    assert (summary(chosen), chosen.notes) == ([("AX1", *taken)], [])


def test_a_column_of_yes_and_no_that_may_say_what_is_fitted(read):
    text = "MPN,Qty,Assemble in house\nAX1,2,yes\nBX2,1,no\n"
    assert 'bom.columns.fitted = "C"' in read(text).notes[0]
    assert summary(read(text, columns={"fitted": "C"})) == [("AX1", 2, None)]


@pytest.mark.parametrize("name", ["Nut (pack of 50)", "Nut 100pcs", "Nut 10-pack"])
def test_a_pack_that_only_the_name_shows(read, name):
    text = f"Name,Qty,Unit Price\n{name},8,4.25\nBolt 1 pcs,2,0.30\n"
    (note,) = read(text).notes
    assert note.startswith("Lines name a pack") and note.endswith("(row 2).")
    assert read(text, columns={"pack": ""}).notes == []


def test_a_line_that_mentions_an_alternative(read):
    file = read("Name,Qty,Notes\nFan,1,\nBlower,1,instead of a fan\n")
    assert len(file.lines) == 2
    assert file.notes == ["Lines that mention an alternative were counted too (row 3)." + skip(3)]


def test_an_assembly_in_a_flat_list(read):
    text = "Name,Qty,Unit Price\nArm assembly,2,\nPin,4,0.3\nCable assembly,1,9.5\n"
    (note,) = read(text).notes
    assert note.startswith("Lines called assemblies") and note.endswith("(row 2)." + skip(2))
    assert read(text, columns={"parent": ""}).notes == []


def test_irregular_indents(read):
    text = "Name,Qty\nArm,2\n  Pin,1\n     Nut,1\n   Cap,1\n"
    assert read(text).notes[0].startswith("Indents were too irregular")
    assert read(text, columns={"level": ""}).notes == []


def test_counted_rows_above_the_header(read):
    above = "".join(f"Screw {name},{count}\n" for count, name in enumerate(NAMES, start=1))
    (note,) = read(above + "MPN,Qty\nAX1,2\n").notes
    assert "rows 1, 2, 3, 4, 5, 6 were left out" in note


def test_the_sheet_that_is_called_the_parts_list(tmp_path):
    rows = [["MPN", "Qty"], *([name, 1] for name in NAMES)]
    file = read_path(workbook(tmp_path, Order=rows[:2], BOM=rows))
    assert len(file.lines) == 6
    assert file.notes[0].endswith('set bom.sheet = "Order".')


@pytest.mark.parametrize("remark", ["Do not buy", "not a part", "Nicht benötigt"])
def test_a_denial_that_is_not_known(read, remark):
    text = f"MPN,Qty,Notes\nAX1,1,{remark}\nBX2,1,Not Compliant\nCX3,1,not available\n"
    (note,) = read(text).notes
    assert note.startswith("Lines with a remark") and note.endswith("(row 2)." + skip(2))
    assert read(text, columns={"not_fitted": ""}).notes == []


def test_quantities_that_may_be_for_a_batch(read):
    text = table("MPN,Qty", NAMES, [200, 100, 400, 100, 100, 700])
    (note,) = read(text).notes
    assert "multiples of 100" in note
    assert read(text, columns={"quantity": "B"}).notes == []
    assert read(text + "GX7,1\n").notes == []


def test_a_seller_s_minimum_is_no_quantity(read):
    file = read(table("MPN,Unit Price,Minimum", NAMES, [2.5] * 6, [1, 1, 100, 1, 10, 1]))
    assert {line.quantity for line in file.lines} == {None}


def test_each_line_left_out_of_a_typed_list_is_named(read):
    notes = read("Breadboard\n\n2x Fan\n\n3x Nut\n\nCables\n\n4x Pin\n").notes
    assert notes[-1].endswith('bom.keep_rows = ["1,7"].')


def test_two_variants_of_a_board_under_plain_headings(read):
    text = "Ref,Value,Qty\nLow band\nC1,22p,1\nL1,1uH,1\n\nHigh band\nC1,10p,1\nL1,470nH,1\n"
    (note,) = read(text).notes
    assert note.startswith("Lines repeat designators") and note.endswith(skip("7-8"))
    assert counts(read(text, skip_rows=("7-8",))) == [("22p", 1), ("1uH", 1)]


def test_each_assembly_has_designators_of_its_own(read):
    file = read("Card,Ref,Value,Qty\nPower,C1,22u,1\nRadio,C1,10p,1\n")
    assert not any("designators" in note for note in file.notes)


@pytest.mark.parametrize(("second", "doubted"), [("Display - LCD", True), ("Case - top", False)])
def test_a_second_heading_on_one_subject_may_begin_a_variant(read, second, doubted):
    file = read(f"Name,Qty\nFan,1\n\nDisplay - OLED\nPanel,1\n\n{second}\nGlass,2\n")
    assert counts(file) == [("Fan", 1), ("Panel", 1), ("Glass", 2)]
    assert ["skip_rows (row 7)" in note for note in file.notes] == [True] * doubted
