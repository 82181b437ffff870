"""Rows without amounts: headings, remarks, and parts whose numbers are missing."""

import pytest

from dmsms_dask.scenario.load import load_with_notes
from tests.bom.support import summary, write
from tests.bom.test_assemblies import STUDY

FIVE = "".join(f"Part {n},{n + 1}\n" for n in range(5))


def uncounted(file):
    return [name for name, quantity, _ in summary(file) if quantity is None]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Item,Qty\nFrame,1\nGlue,\nTape,\nMotor,2\n", ["Glue", "Tape"]),
        ("Item,Qty\nBox,\nFrame,1\nGlue,\nLid,1\n\nDrive,\nMotor,2\n", ["Glue"]),
        ("Area,Item,Qty\nBox,,\n,Frame,1\n,Glue,\n,Lid,1\n", ["Glue"]),
        ("Item,Qty,Notes\nFrame,1,\nGlue,,any kind\nLid,1,\n", ["Glue"]),
        ("No,Item,Qty\n1,Frame,1\n2,Glue,\n3,Lid,1\n", ["Glue"]),
    ],
)
def test_a_name_among_lines_is_a_part(read, text, names):
    file = read(text)
    assert uncounted(file) == names
    assert "look like parts" in file.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Item,Qty\nBox,\nFrame,1\nDrive,\nMotor,2\n",
        "Item,Qty\nFrame,1\nDRIVE,\nTRAIN,\nMotor,2\n",
        "Item,Qty,Notes\nFrame,1,\n\nDrive,,bought in\nMotor,2,\n",
        "Item,Qty\nFrame,1\n\nSigned,\nChecked,\n",
        "Item,Qty,Unit Price,Total\nFrame,2,3,6\nLid,1,1,1\nFunds needed,,,7\nFunds left,,,2\n",
        "MPN,Description,Qty\n"
        + FIVE.replace("Part ", "AX-1,Chip ")
        + "\nLegend:,,\nYellow,through-hole,\n",
    ],
)
def test_a_heading_or_a_remark_is_none(read, text):
    assert uncounted(read(text)) == []


def test_a_study_leaves_out_what_may_be_a_heading(tmp_path):
    write(tmp_path, "Item,Qty,Unit Price\nFrame,1,5\nGlue,,\nTape,,\nMotor,2,9\n")
    scenario, notes = load_with_notes(write(tmp_path, STUDY, "study.toml"), {})
    assert [part.name for part in scenario.parts] == ["Frame", "Motor"]
    assert "until they have a quantity (rows 3, 4)" in notes[0]


def test_a_sum_of_pieces_may_stand_between_lines(read):
    lines = "".join(f"R{n},AX{n},2\n" for n in range(1, 6))
    file = read(f"Designator,MPN,Qty\n{lines}Components,,10\n,PSU-9,1\n")
    assert sum(line.quantity for line in file.lines) == 11


def test_lines_without_quantities_are_no_sums_of_pieces(read):
    each = "".join(f",R{n},{n}k\n" for n in range(1, 9))
    header = "Qty,Reference,Value\n"
    file = read(header + each + header + each.replace(",R", "1,R"))
    assert [line.quantity for line in file.lines] == [1] * 8


def test_a_commented_line_is_left_out_with_a_note(read):
    file = read("Part,Qty\n# 4 screw,8\n# foot_base,1\n")
    assert summary(file) == [("# 4 screw", 8, None)]
    assert "commented out (row 3)" in file.notes[0]


def test_a_header_may_repeat_under_another_title(read):
    file = read("Frame parts,Qty needed\nRail,2\n\nDrive parts,Qty needed\nMotor,1\n")
    assert summary(file) == [("Rail", 2, None), ("Motor", 1, None)]


def test_a_cell_that_reads_as_its_header_makes_no_header(read):
    assert uncounted(read("Part,Link,Qty\nRail,Link,2\nGlue,Link,\n")) == ["Glue"]
