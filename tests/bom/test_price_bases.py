"""What a line's total is for, and what it shows of the price and the quantity."""

import pytest

from dmsms_dask import InputError
from tests.bom.support import summary

ORDER = "MPN,Qty per board,Order Qty,{}\nAX1,4,100,50\nBX2,1,10,30\nCX3,2,2,8\n"


@pytest.mark.parametrize("text", [ORDER.format("Total"), ORDER.format("Cost") + "Total,,,88\n"])
def test_a_line_total_beside_the_order_s_quantity_is_for_the_order(read, text):
    file = read(text)
    assert summary(file) == [("AX1", 4, 0.5), ("BX2", 1, 3), ("CX3", 2, 4)]
    assert not any("has a total of" in note for note in file.notes)
    assert any(note.endswith('bom.columns.price_unit = "" (rows 2, 3).') for note in file.notes)
    assert summary(read(text, columns={"price_unit": ""}))[0] == ("AX1", 4, 12.5)


@pytest.mark.parametrize(
    "text",
    [ORDER.format("Total cost per board"), "MPN,Order Qty,Qty per board,Total\nAX1,100,4,50\n"],
)
def test_a_line_total_may_be_for_one_system_all_the_same(read, text):
    assert summary(read(text))[0] == ("AX1", 4, 12.5)


def test_totals_for_what_was_bought_do_not_change_what_is_needed(read):
    text = "Name,Pieces needed,Bought,Unit Price,Total\nA,3,10,2,20\nB,2,50,3,150\nC,4,5,4,20\n"
    assert summary(read(text)) == [("A", 3, 2), ("B", 2, 3), ("C", 4, 4)]


def test_line_totals_settle_an_unclear_price(read):
    text = "Name,Qty,Price (100 pcs),Total\nA,3,2,{}\nB,5,3,{}\n"
    assert summary(read(text.format(6, 15))) == [("A", 3, 2), ("B", 5, 3)]
    with pytest.raises(InputError, match="leaves open what a price is for"):
        read(text.format(0.06, 0.15))


def test_a_line_with_only_a_total_is_one_piece(read):
    file = read("MPN,Total Cost\nAX1,15\nBX2,4\n")
    assert summary(file) == [("AX1", 1, 15), ("BX2", 1, 4)]
    assert any("count as one piece" in note for note in file.notes)


@pytest.mark.parametrize(
    ("header", "cell", "quantity"),
    [
        ("Link", "https://shop.example/a", 1),
        ("Notes", "red", None),
        ("Link,Darab", "https://shop.example/a,4", None),
        ("Link,Lifecycle", "https://shop.example/a,NRND", None),
    ],
)
def test_only_a_shopping_list_has_one_of_each(read, header, cell, quantity):
    file = read(f"Name,Unit Price,{header}\nFan,15,{cell}\nPump,4.5,{cell}\n")
    assert summary(file) == [("Fan", quantity, 15), ("Pump", quantity, 4.5)]


def test_prices_in_rand(read):
    assert summary(read("Name,Qty,Unit Price\nFan,2,R24.50\n")) == [("Fan", 2, 24.5)]
    with pytest.raises(InputError, match="mixed currencies"):
        read("Name,Qty,Unit Price\nFan,2,R24.50\nPump,1,$3\n")
    with pytest.raises(InputError, match="is not a number"):
        read("Name,Qty,Unit Price\nFan,2,R24\n")


@pytest.mark.parametrize("header", ["Qty Authorized", "Reorder Qty", "Back Order Qty", "LTB Qty"])
def test_another_quantity_is_not_the_order_s(read, header):
    assert summary(read(f"MPN,Qty,{header},Total\nAX1,2,50,200\n")) == [("AX1", 2, 100)]


def test_an_empty_total_leaves_the_role_to_a_column_that_holds_totals(read):
    text = "Name,Price,Qty,Cost,Total\nA,2,3,6,\nB,4,5,20,\n"
    assert summary(read(text)) == [("A", 3, 2), ("B", 5, 4)]


@pytest.mark.parametrize(
    "header",
    ["$/pcs", "€/Stk.", "EUR / piece", "£ per unit", "€ pro Stück", "€/pcs -", "€/pc (net)"],
)
def test_a_currency_for_each_piece_is_a_price_and_no_quantity(read, header):
    file = read(f"Name,{header},pcs\nFan,7,2\nNut,0.5,8\n")
    assert (summary(file), file.notes) == ([("Fan", 2, 7), ("Nut", 8, 0.5)], [])


def test_a_product_of_counts_is_no_price(read):
    file = read("MPN,Qty,Pads,All pads\nRC0805,4,2,8\nBC847,2,3,6\nNE555,3,8,24\n")
    assert summary(file) == [("RC0805", 4, None), ("BC847", 2, None), ("NE555", 3, None)]


def test_one_unreadable_price_in_a_list_without_quantities(read):
    file = read("Part,Price\nFan,7\nNut,1\nLid,3\nHose,2 or 3\nPump,20\nTank,12\n")
    assert [price for *_, price in summary(file)] == [7, 1, 3, None, 20, 12]
    assert file.notes == ["A price that is not one number counts as missing (row 5)."]
