"""Multi-level lists."""

import random
from collections import Counter

import pytest

from dmsms_dask.bom.assemblies import top_assemblies
from dmsms_dask.errors import InputError
from tests.bom.support import summary, write
from tests.support import dmsms

ROWS = ["RACK-1,2,", "CCA-2,4,", "FPGA-3,2,100", "ADC-4,3,20", "FAN-5,3,10", "PSU-6,1,50"]
PARTS = [("FPGA-3", 16, 100), ("ADC-4", 24, 20), ("FAN-5", 6, 10), ("PSU-6", 1, 50)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Level", "1 2 3 3 2 1"),
        ("Level", "0 1 2 2 1 0"),
        ("Explosion level", ".1 ..2 ...3 ...3 ..2 .1"),
        ("Lvl", ". .. ... ... .. ."),
        ("Indenture Code", "B C D D C B"),
        ("BOM Level", "L1 L2 L3 L3 L2 L1"),
        ("Level", "1 1.1 1.1.1 1.1.2 1.2 2"),
        ("Item", "1.0 1.1 1.1.1 1.1.2 1.2 2.0"),
        ("Pos", "1. 1.1. 1.1.1. 1.1.2. 1.2. 2."),
        ("WBS", "1 1.1 1.1.1 1.1.2 1.2 2"),
        ("Level 1,Level 2,Level 3", "x,, ,x, ,,x ,,x ,x, x,,"),
        ("Parent", "- RACK-1 CCA-2 cca-2 RACK-1 -"),
        ("Assembly", "- RACK-1 CCA-2 CCA-2 RACK-1 -"),
    ],
)
def test_ways_to_give_levels(read, header, cells):
    rows = [f"{cell},{row}" for cell, row in zip(cells.split(), ROWS, strict=True)]
    file = read("\n".join([f"{header},Part Number,Qty,Unit Price", *rows]))
    assert summary(file) == PARTS
    assert file.lines[0].path == ("RACK-1", "CCA-2")
    assert top_assemblies(file.lines) == {"RACK-1": 3, "Other parts": 1}


def test_levels_by_indent(read):
    rows = ["    " * depth + row for depth, row in zip([0, 1, 2, 2, 1, 0], ROWS, strict=True)]
    assert summary(read("\n".join(["Part Number,Qty,Unit Price", *rows]))) == PARTS


@pytest.mark.parametrize(
    "text",
    [
        "Part,Qty\nA,2\n B,3\n C,4\n",
        "Part,Qty\nA,2\n   B,3\nC,4\n",
        "Level,Part,Qty\n1,A,2\n1,B,3\n1,C,4\n",
        "No,Part,Qty\n1.1,A,2\n1.2,B,3\n2.1,C,4\n",
        "Mass,Part,Qty\n1,A,2\n2.5,B,3\n3,C,4\n",
        "Module,Part,Qty\nB,A,2\nB,B,3\nA,C,4\n",
    ],
)
def test_lists_that_only_look_indented_stay_flat(read, text):
    assert [part[:2] for part in summary(read(text))] == [("A", 2), ("B", 3), ("C", 4)]


@pytest.mark.parametrize(
    "text",
    [
        "Level,Part,Total Qty,Unit Price\n1,CCA,4,\n2,A,8,5\n",
        "Level,Part,Qty,Unit Price\n1,CCA,4,10\n2,A,8,5\n",
        "Level,Part,Qty,Unit Price\n1,CCA,4,10\n2,A,2,5\n",
        "Level,Part,Qty,Unit Price\n0,Radio,,\n1,A,8,5\n2,DWG-17,0,\n",
        "Level,Part,Qty,Unit Price,DNP\n1,Option,1,,x\n2,B,3,1,\n1,A,8,5,\n",
    ],
)
def test_totals_drawings_and_options(read, text):
    assert summary(read(text)) == [("A", 8, 5)]


def test_a_total_quantity_that_disagrees_is_pointed_out(read):
    text = "Level,Part,Qty,Total Qty\n1,CCA,4,4\n2,A,2,9\n"
    assert any('columns.quantity = "" (row 3)' in note for note in read(text).notes)
    assert summary(read(text, columns={"quantity": ""})) == [("A", 9, None)]


@pytest.mark.parametrize("links", ["A1,B1 B1,A1", "T1,A1 A1,B1 B1,A1", "T1,X1 A1,B1 B1,A1"])
def test_an_assembly_that_contains_itself(read, links):
    with pytest.raises(InputError, match=r"contains itself.*columns\.parent"):
        read("Parent,Part Number,Qty\n" + "".join(f"{link},1\n" for link in links.split()))


def test_a_level_that_is_none(read):
    with pytest.raises(InputError, match=r'row 3, column A "Level": "high" is not a level'):
        read("Level,Part,Qty\n1,A,1\nhigh,B,1\n")


@pytest.mark.parametrize("seed", range(20))
def test_shared_assemblies_give_what_a_plain_recursion_gives(read, seed):
    rng = random.Random(seed)
    inside = {
        f"A{n}": {
            child: rng.randint(1, 4)
            for child in [f"P{rng.randrange(6)}", *(f"A{m}" for m in range(n + 1, 6))]
            if child[0] == "P" or child == f"A{n + 1}" or rng.random() < 0.4
        }
        for n in range(6)
    }
    right, indented = Counter(), ["Level,Part Number,Qty"]

    def explode(name, count, level):
        for child, quantity in inside[name].items():
            indented.append(f"{level},{child},{quantity}")
            if child in inside:
                explode(child, count * quantity, level + 1)
            else:
                right[child] += count * quantity

    explode("A0", 1, 1)
    links = [f"{a},{child},{n}" for a, children in inside.items() for child, n in children.items()]
    rng.shuffle(links)
    for rows in (indented, ["Parent,Part Number,Qty", *links]):
        assert {name: count for name, count, _ in summary(read("\n".join(rows)))} == right


def test_an_assembly_whose_parts_are_listed_only_once(read):
    text = "Level,Part Number,Qty\n1,ARM-1,1\n2,HUB-2,2\n3,PIN-3,4\n1,HUB-2,3\n"
    assert summary(read(text)) == [("PIN-3", 20, None)]


def test_a_part_that_has_the_name_of_its_assembly(read):
    text = "Level,Part Number,Qty\n1,HUB-2,2\n2,PIN-3,4\n2,HUB-2,1\n"
    assert summary(read(text)) == [("PIN-3", 8, None), ("HUB-2", 2, None)]


def test_a_line_break_in_an_indent(read):
    rows = [["Part Number", "Qty"], ["Arm", 2], ["  Pin", 3], ["  \nCap", 1], ["Foot", 1]]
    assert summary(read(rows)) == [("Pin", 6, None), ("Cap", 2, None), ("Foot", 1, None)]


def test_odoo_names_each_product_on_its_first_line(read):
    header = "product_tmpl_id,product_qty,bom_line_ids/product_id,bom_line_ids/product_qty\n"
    text = header + "Cart,1,Wheel,4\n,,Axle,2\nWheel,1,Spoke,12\n,,Rim,1\n"
    assert summary(read(text)) == [("Axle", 2, None), ("Spoke", 48, None), ("Rim", 4, None)]


def test_a_message_names_a_row_once_though_several_assemblies_use_it(tmp_path):
    path = write(tmp_path, "Parent,Child,Qty\nT1,A1,1\nT1,B1,1\nA1,B1,1\nB1,P1,2\n")
    assert "There is no price in row 5;" in dmsms("parts", path).stderr
