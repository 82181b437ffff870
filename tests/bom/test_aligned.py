"""Text whose columns are lined up with spaces."""

import pytest

from dmsms_dask.bom import grid
from dmsms_dask.errors import InputError
from tests.bom.support import summary

EAGLE = """\
Partlist

Exported from timer.sch at 3/4/25 9:15 AM

Part Value        Device      Package Library
---- -----        ------      ------- -------
C1   100n         C-EU        C0805   rcl
C2   100n         C-EU        C0805   rcl
IC1  TLC555 CMOS  TLC555D     SO08    linear
LEDA              LED3MM      LED3MM  led
LEDB              LED3MM      LED3MM  led
R1   4k7          R-EU        R0805   rcl
"""


@pytest.mark.parametrize("change", [("", ""), ("\n", "\r\n"), (" ", "\xa0"), ("C2", "\x1b[1mC2")])
def test_an_eagle_part_list(read, change):
    file = read(EAGLE.replace(*change))
    counts = [("100n", 2), ("TLC555 CMOS", 1), ("LEDA", 2), ("4k7", 1)]
    assert [part[:2] for part in summary(file)] == counts
    assert [line.row for line in file.lines] == [7, 8, 9, 10, 11, 12]


def test_a_header_of_two_words_stays_one_column(read):
    text = (
        "Part Number   Qty   Unit Price\nLM358DR       2     1,200.50\nNE555PWR      10    0.25\n"
    )
    assert summary(read(text)) == [("LM358DR", 2, 1200.5), ("NE555PWR", 10, 0.25)]


def test_numbers_that_are_set_to_the_right(read):
    text = "MPN        Qty  Unit Price\nLM358DR      2        1.50\nNE555PWR    10       12.25\n"
    assert summary(read(text)) == [("LM358DR", 2, 1.5), ("NE555PWR", 10, 12.25)]


def test_a_line_that_breaks_the_columns_is_named(read):
    lines = [f"AX{n:<8}{n:<6}1.50\n" for n in range(1, 21)]
    text = "MPN       Qty   Unit Price\n" + "".join(lines) + "A far too long name 3  2.50\n"
    file = read(text)
    assert len(file.lines) == 20
    ending = '(row 22). To count them, set bom.keep_rows = ["22"].'
    assert any(note.endswith(ending) for note in file.notes)


def test_tabs_that_happen_to_line_up_still_separate(read):
    text = "References\tQuantity\tDescription\nC1,C2\t2\t1uF 0603\nD1,D2\t2\tLED\nJ1\t1\tUSB\n"
    assert [part[:2] for part in summary(read(text))] == [("1uF 0603", 2), ("LED", 2), ("USB", 1)]


def test_the_limit_on_cells_holds(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 12)
    with pytest.raises(InputError, match="more than 12 cells"):
        read(EAGLE)


def test_ragged_last_columns(read):
    text = (
        "ref qty what    more\nIC1 1   Radio module type B  RM-1\nR1  2   1k 0603 thin resistor\n"
    )
    file = read(text + "C1  3   22u 0805 ceramic\n")
    assert [line.quantity for line in file.lines] == [1, 2, 3]


def test_a_long_cell_pushes_the_next_ones_on(read):
    lines = "".join(f"AX{n:<8}{'Fuse':<14}{n}\n" for n in range(1, 21))
    file = read(f"MPN       Description   Qty\n{lines}BX1       Fuse-with-a-long-name 7\n")
    assert summary(file)[-1] == ("BX1", 7, None)


def test_even_rows_of_tabs_are_not_cut_within_a_header(read):
    text = "MPN\tQty per board\tOrder Qty\tTotal\nAX1\t4\t100\t50\nBX2\t1\t10\t30\n"
    assert summary(read(text)) == [("AX1", 4, 0.5), ("BX2", 1, 3)]


def test_tabs_that_line_up_columns_with_empty_cells(read):
    file = read(
        "Part\t\t\tQty\t\tPrice\t\tRemark\n"
        "Fan\t\t\t2\t\t10\t\tquiet\n"
        "Pump with hose\t\t1\t\t\t\tany make\n"
        "Nut\t\t\t8\t\t0.5\n"
        "Motor with a gearbox\t3\t\t40\t\t24 V\n"
    )
    assert summary(file) == [
        ("Fan", 2, 10),
        ("Pump with hose", 1, None),
        ("Nut", 8, 0.5),
        ("Motor with a gearbox", 3, 40),
    ]


def test_tabs_around_an_empty_column_still_separate(read):
    text = "Part\t\tQty\tPrice\nFan\t\t2\t10\nPump with a long hose\t\t1\t\nNut\t\t8\t0.5\n"
    assert summary(read(text)) == [
        ("Fan", 2, 10),
        ("Pump with a long hose", 1, None),
        ("Nut", 8, 0.5),
    ]


def test_a_title_with_two_tabs_pads_nothing(read):
    text = "Project\t\tRover\nRef\tValue\tQty\nR1\t10k\t1\nJ1\t\t1\nR2,R3,R4\t1k\t3\nC1\t1u\t1\n"
    assert summary(read(text)) == [
        ("10k", 1, None),
        ("J1", 1, None),
        ("1k", 3, None),
        ("1u", 1, None),
    ]
