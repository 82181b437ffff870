"""Tables side by side."""

import pytest

from tests.bom.support import read_path, summary, workbook

ABREAST = [
    ["Screw", None, None, None, "Printed"],
    ["Name", "Qty", "Unit Price", None, "Qty", "Part"],
    ["M3x8", 12, 0.1, None, 1, "Lid"],
    ["M4x8", 6, 0.2, None, 2, "Foot"],
    ["M5x8", 4, 0.3],
]


def test_each_table_is_read_and_none_is_an_assembly(read):
    file = read(ABREAST)
    left, right = [("M3x8", 12, 0.1), ("M4x8", 6, 0.2), ("M5x8", 4, 0.3)], [("Lid", 1), ("Foot", 2)]
    assert summary(file) == left + [(*part, None) for part in right]
    assert [str(line.row) for line in file.lines][2:4] == ["A-C!5", "E-F!3"]
    assert not any(line.path for line in file.lines)
    assert "side by side" in file.notes[0]


def test_beside_other_sheets_the_sheet_is_the_assembly(tmp_path):
    path = workbook(tmp_path, Frame=ABREAST, Radio=[["MPN", "Qty"], ["AX1", 1]])
    lines = read_path(path, sheets=("Frame", "Radio")).lines
    assert [(line.path, str(line.row)) for line in lines[-2:]] == [
        (("Frame",), "Frame E-F!4"),
        (("Radio",), "Radio!2"),
    ]


@pytest.mark.parametrize("ordered", [(100, 100, None), (1, 1, 1)], ids=["pieces", "packs"])
def test_a_seller_s_block_is_no_table(read, ordered):
    rows = [[f"M{n}", 9, None, count, f"70-{n}0{n}"] for n, count in enumerate(ordered, start=3)]
    file = read([["Name", "Qty", None, "Order Qty", "SKU"], *rows])
    assert [part[:2] for part in summary(file)] == [("M3", 9), ("M4", 9), ("M5", 9)]
