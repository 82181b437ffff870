"""Lists as CAD tools, ERP systems and spreadsheets leave them."""

from datetime import date

import pytest

from dmsms_dask import InputError
from tests.bom.support import counts, skip, summary


def test_an_erp_s_product_stands_before_its_lines(read):
    file = read(
        "ID,Item,Item Code (Items),Qty (Items),Rate (Items),Quantity\n"
        "BOM-1,PUMP-1,SEAL-7,2,3.5,1\n,,VANE-2,6,10,\n"
    )
    assert summary(file) == [("SEAL-7", 2, 3.5), ("VANE-2", 6, 10)]
    assert {line.path for line in file.lines} == {("PUMP-1",)}


def test_a_product_s_name_down_a_column_names_no_part(read):
    lines = [".1,Motor,2", "..2,Wire,20", "..2,Plate,2", ".1,Blade,3", ".1,Screw,10"]
    file = read("Item Name,Level,Raw material,Quantity\n" + "".join(f"Fan,{x}\n" for x in lines))
    assert counts(file) == [("Wire", 40), ("Plate", 4), ("Blade", 3), ("Screw", 10)]


def test_a_csv_file_in_one_column_of_a_workbook(read):
    file = read([['Qty;"MPN";"Price"'], ['2;"AX1";"1,5"'], [], ['3;"BX2";"20"']])
    assert summary(file) == [("AX1", 2, 1.5), ("BX2", 3, 20)]
    assert [line.row for line in file.lines] == [2, 4]


def test_quantities_formatted_as_dates(read):
    file = read([["MPN", "Qty"], ["AX1", date(1900, 1, 2)], ["BX2", date(1900, 4, 9)]])
    assert counts(file) == [("AX1", 2), ("BX2", 100)]
    assert "formatted as dates" in file.notes[0]


def test_eagle_s_parts_are_designators_however_they_are_named(read):
    rows = ["C.IN;1u;C0603;C0603;", "C.OUT;1u;C0603;C0603;", "R.UP;10k;R0603;R0603;"]
    file = read("\n".join(["Part;Value;Device;Package;PRICE", *rows]))
    assert counts(file) == [("1u", 2), ("10k", 1)]


def test_a_generic_maker_s_description_is_no_part_number(read):
    text = "MPN,Manufacturer,Package,Qty\nCap (1u),Generic,0805,2\nCap (1u),Generic,1206,1\n"
    assert [quantity for _, quantity in counts(read(text))] == [2, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Quantity,Quantity per robot\nA,1,2\nB,1,3\n",
        "Name,Qty per reel,Qty\nA,500,2\nB,500,3\n",
        "Name,Qty (10 units),Qty (1 unit)\nA,20,2\nB,30,3\n",
        "Name,Qty,Qty needed,Ref\nA,2,4,R1 R2\nB,3,6,C1-C3\n",
    ],
)
def test_the_quantity_for_one_system_is_taken(read, text):
    assert counts(read(text)) == [("A", 2), ("B", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Qty,Cost,Shipping Cost\nA,2,12,6\nB,3,20,0\n",
        "Name,Qty,Price,Package Size\nA,2,12,0805\nB,3,20,1206\n",
        "Name,Qty,Price Qty 1,Price Qty 2\nA,2,12,11\nB,3,20,18\n",
    ],
)
def test_other_numbers_leave_the_price_alone(read, text):
    assert summary(read(text)) == [("A", 2, 12), ("B", 3, 20)]


@pytest.mark.parametrize("header", ["Total", "unit"])
def test_counts_under_a_header_of_another_role(read, header):
    file = read(f"Part,{header}\nant,1\nbee,2\ncow,1\ndog,5\neel,12m\nfox,1\n")
    assert counts(file)[:4] == [("ant", 1), ("bee", 2), ("cow", 1), ("dog", 5)]


@pytest.mark.parametrize("mark", ["DNS", "No Populate"])
def test_more_ways_to_say_not_fitted(read, mark):
    assert counts(read(f"MPN,Qty,Note\nAX1,2,\nBX2,1,{mark}\n")) == [("AX1", 2)]


def test_a_total_under_a_section_s_letter(read):
    file = read("#,Description,Qty,Unit Price,Subtotal\n1,Fuse,2,3,6\nZ,Total,---,---,6\n")
    assert summary(file) == [("Fuse", 2, 3)]


def test_an_unquoted_comma_before_an_empty_last_cell_gives_a_note(read):
    file = read("Name,Qty,Note\nA,2,\nB,3,\nScrew 2,5,4,\n")
    assert "more cells than the others" in file.notes[0] and file.notes[0].endswith("(row 4).")


def test_a_list_of_names_has_parts_without_quantities(read):
    file = read("Seller,Part Number,Part Name\nAcme,77K1,Box\nAcme,,Lid\n")
    assert counts(file) == [("77K1", None), ("Lid", None)]


def test_a_resistor_without_a_value_joins_none_that_has_one(read):
    file = read("Qty;Value;Package;Parts;Description\n2;;R0603;R1, R2;RES\n1;1K;R0603;R3;RES\n")
    assert [quantity for _, quantity in counts(file)] == [2, 1]


def test_one_order_code_on_a_board_is_one_part_under_any_name(read):
    file = read("Designator,Qty,Name,LCSC\nTP1,1,gnd,C5199\nTP2,1,vusb,C5199\nTP3,1,gnd,C7001\n")
    assert [quantity for _, quantity in counts(file)] == [2, 1]


def test_a_second_source_need_not_repeat_a_quantity_that_is_off(read):
    file = read("Qty,Ref,MPN\n3,C1 C2,AX100\n,C1 C2,BY200\n")
    assert counts(file) == [("AX100", 3)]
    assert not any("without a quantity" in note for note in file.notes)


def test_designators_tell_the_quantity_from_a_price_break(read):
    assert counts(read("Ref,Name,@ Qty,Qty\nR1 R2,A,100,2\nC1,B,250,1\n")) == [("A", 2), ("B", 1)]


def test_a_link_among_the_prices_of_a_list_without_quantities(read):
    rows = [f"R{n},{n}k,0603,{'https://example.org' * (n == 3)}" for n in range(1, 7)]
    file = read("\n".join(["Ref,Value,Package,Price", *rows]))
    assert [line.unit_cost for line in file.lines] == [None] * 6


def test_a_first_table_whose_header_knows_only_the_quantity(read):
    file = read("BOM,Quantity\nant,1\nbee,2\ncow,3\nName,Quantity\ndog,4\n")
    assert counts(file) == [("ant", 1), ("bee", 2), ("cow", 3), ("dog", 4)]


@pytest.mark.parametrize("row", ["C9,PNP,0603", "REF1,GND,"])
def test_what_may_be_no_part_on_a_board_gives_a_note(read, row):
    notes = read(f"Ref,Value,Package\nR1,10k,0603\nQ1,PNP,SOT23\n{row}\n").notes
    (note,) = (note for note in notes if "symbols or empty places" in note)
    assert note.endswith("(row 4)." + skip(4))


def test_names_in_a_column_without_a_header_are_asked_for(read):
    with pytest.raises(InputError, match="no header was recognised"):
        read(",Part Number,Link\nDiode,771-A5,\nRelay,,\nWire,,\n")


@pytest.mark.parametrize("headers", ["Order Qty,PCB Qty", "Qty needed,Qty"])
def test_prices_are_judged_by_the_quantity_that_counts_the_designators(read, headers):
    rows = "R1 R2,10k,10,2,3,6,30\nC1-C3,1u,20,3,5,15,100\n"
    file = read(f"Ref,Value,{headers},Each,Cost,Order\n{rows}")
    assert summary(file) == [("10k", 2, 3), ("1u", 3, 5)]
    assert 'and not C "' in file.notes[0]


@pytest.mark.parametrize("quantity", [2, 3])
def test_altium_marks_each_piece_of_a_line(read, quantity):
    marks = '"Fitted, Not Fitted, Fitted"'
    text = f'Fitted,Designator,Value,Qty\n{marks},"R1, R2, R3",1k,{quantity}\nNot Fitted,C1,1u,1\n'
    assert counts(read(text)) == [("1k", 2)]


@pytest.mark.parametrize("error", ["#ERROR!", "#NAME?", "Err:510"])
def test_names_that_a_spreadsheet_spoilt_are_not_merged(read, error):
    file = read(f"Ref,Value,Qty\nD1,{error},1\nD2,{error},1\n")
    assert len(counts(file)) == 2
    assert "spoilt" in file.notes[0]


def test_eagle_s_sheet_is_no_quantity(read):
    rows = "".join(f"{'RC'[n % 2]}{n},{n}k,0603,{1 + n // 9}\n" for n in range(1, 10))
    assert {line.quantity for line in read(f"Part,Value,Package,Sheet\n{rows}").lines} == {1}


def test_a_line_with_another_package_is_no_second_source(read):
    text = "Designator,MPN,Package\nU1 U2,AX100,SO8\n,BX200,1206\n"
    assert [name for name, _ in counts(read(text))] == ["AX100", "BX200"]


@pytest.mark.parametrize(("turns", "parts"), [(("R90", "MR180"), 1), (("Vertical", "Flat"), 2)])
def test_how_a_piece_is_turned_does_not_make_another_part(read, turns, parts):
    text = "Ref,Value,Package,Orientation\nJ1,USB,B,{}\nJ2,USB,B,{}\n".format(*turns)
    assert len(counts(read(text))) == parts


def test_a_price_that_is_the_total_of_another(read):
    file = read("Name,Qty,Price q10,Price @10\nA,20,0.5,10\nB,4,3,12\n")
    assert summary(file) == [("A", 20, 0.5), ("B", 4, 3)]


def test_designators_on_both_sides_of_a_board(read):
    text = 'Comment,topDesignator,bottomDesignator\n1uF,"C1,C2",C3\n10k,R1,-\n'
    text += '22k,,"R2,R3"\n2k,R4,N/A\n'
    assert [quantity for _, quantity, _ in summary(read(text))] == [3, 1, 2, 1]


@pytest.mark.parametrize("value", ["un-assembled", "Unplaced", "DNP 10kΩ-1%", "DNP LM4040"])
def test_more_values_that_say_not_fitted(read, value):
    assert summary(read(f"Ref,Value,Qty\nR1,10k,1\nR2,{value},1\n")) == [("10k", 1, None)]


def test_a_piece_s_point_and_angle_in_one_cell_do_not_make_it_another(read):
    text = "Part,Value,Package,Position (mil) Orientation\nC1,1u,0603,(1 -2.5) R0\n"
    text += "C2,1u,0603,(7 2) MR90\nR1,1k,0603,(3 3) R0\n"
    assert summary(read(text)) == [("1u", 2, None), ("1k", 1, None)]
