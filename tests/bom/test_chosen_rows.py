"""The user has the last word on which rows are parts."""

import json
import re
import shlex
import tomllib

import pytest

from dmsms_dask import InputError
from dmsms_dask.scenario.load import load_with_notes
from tests.bom.support import counts, read_path, summary, workbook, write
from tests.bom.test_abreast import ABREAST
from tests.support import dmsms, dmsms_json

FLAT = "MPN,Qty,Unit Price\nAX1,1,2\nBX2,2,3\nCX3,3,4\n\nDX4,4,5\n"
TREE = "Level,MPN,Qty,Unit Price\n1,AX1,1,2\n1,CARD-1,2,50\n2,BX2,3,4\n2,CX3,1,5\n1,DX4,1,6\n"
FIVE = "".join(f"AX{n},1,2,\n" for n in range(5))
SOURCES = "Item No,Description,Qty,MPN,Lifecycle\n1,ADC,1,AD1,Obsolete\n2,DAC,{},DA2,NRND\n{}"


@pytest.mark.parametrize("rows", [["3-6"], ["3, 4,6"], ["3", "4–6"], ["3-9999999"]])
def test_skipped_rows_are_no_parts(read, rows):
    file = read(FLAT, skip_rows=rows)
    assert summary(file) == [("AX1", 1, 2)]
    assert [row for row, _ in file.skipped] == [3, 4, 6]
    assert "rows 3 (BX2), 4 (CX3), 6 (DX4)" in file.notes[0]


def test_a_skipped_row_is_not_read_at_all(read):
    text = FLAT + "EX5,-1,#REF!,more\nFX6,1,€4\nGX7,1,$4\n"
    assert len(read(text, skip_rows=["7-8"]).lines) == 5


def test_a_skipped_table_has_no_say_in_the_header(read):
    text = "Item,Qty\nOven,1\nScope,1\n\n" + FLAT
    file = read(text, skip_rows=["1-3"])
    assert counts(file) == [("AX1", 1), ("BX2", 2), ("CX3", 3), ("DX4", 4)]
    assert len(file.notes) == 1


def test_a_skipped_assembly_takes_its_parts_along(read):
    assert counts(read(TREE, skip_rows=["3"])) == [("AX1", 1), ("DX4", 1)]
    text = "Parent,MPN,Qty\nTOP-1,AX1,1\nTOP-1,CARD-1,2\nCARD-1,BX2,3\n"
    assert counts(read(text, skip_rows=["3"])) == [("AX1", 1)]


def test_an_assembly_whose_parts_are_skipped_is_bought_whole(read):
    found = summary(read(TREE, skip_rows=["4-5"]))
    assert found == [("AX1", 1, 2), ("CARD-1", 2, 50), ("DX4", 1, 6)]


def test_a_merged_cell_outlives_its_first_row(tmp_path):
    rows = [["Card", "MPN", "Qty"], ["Radio", "AX1", 1], [None, "BX2", 2], ["Mast", "CX3", 2]]
    path = workbook(tmp_path, lambda book: book["Parts"].merge_cells("A2:A3"), Parts=rows)
    assert [line.path for line in read_path(path, skip_rows=["2"]).lines] == [("Radio",), ("Mast",)]


@pytest.mark.parametrize(
    ("row", "part"),
    [
        ("Freight,1,9,", ("Freight", 1, 9)),
        ("Total,2,9,", ("Total", 2, 9)),
        ("BX2,2,9,DNP", ("BX2", 2, 9)),
        ("Gasket,,,", ("Gasket", None, None)),
        ("TBD,2,9,", ("TBD", 2, 9)),
        ("BX2,1,2,Alternative for AX4", ("BX2", 1, 2)),
    ],
)
def test_a_kept_row_is_a_part(read, row, part):
    text = f"MPN,Qty,Unit Price,Notes\n{FIVE}\n{row}\n"
    file = read(text, keep_rows=["8"])
    assert summary(file)[5:] == [part]
    assert not file.lines[-1].may_be_a_heading


@pytest.mark.parametrize(
    "row", ["Freight,1,9,", "BX2,2,9,DNP", "BX2,2,9,Do not buy", "BX2,1,1,or instead of AX1"]
)
def test_the_rows_that_a_note_names_end_it(read, row):
    text = f"Name,Qty,Unit Price,Notes\n{FIVE}{row}\n"
    before = read(text)
    (note,) = before.notes
    ((key, rows),) = re.findall(r"bom\.(\w+_rows) = (\[.*\])", note)
    after = read(text, **{key: json.loads(rows)})
    assert len(after.lines) - len(before.lines) == (1 if key == "keep_rows" else -1)
    assert [note.split()[0] for note in after.notes] == [f"bom.{key}"]


def test_a_note_repeats_the_rows_already_skipped(read):
    file = read(f"Name,Qty,Unit Price,Notes\n{FIVE}BX2,2,9,Do not buy\n", skip_rows=["2-3"])
    assert file.notes[-1].endswith('bom.skip_rows = ["2-3", "7"].')


@pytest.mark.parametrize(
    ("hints", "problem"),
    [
        ({"skip_rows": ["three"]}, "takes rows such as"),
        ({"skip_rows": [""]}, "takes rows such as"),
        ({"skip_rows": ["4-3"]}, "takes rows such as"),
        ({"skip_rows": ["3,40"]}, 'has "40", but no row'),
        ({"skip_rows": ["Frame!3"]}, "names no table that is read"),
        ({"skip_rows": ["1-6"]}, "leaves no row"),
        ({"skip_rows": ["2-6"]}, "there are no parts"),
        ({"skip_rows": ["2," * 1001]}, "more than 1,000 ranges"),
        ({"skip_rows": ["2-4"], "keep_rows": ["4"]}, "both have row 4"),
        ({"keep_rows": ["1"]}, r"row 1: it cannot be a part \(the header"),
        ({"keep_rows": ["3"]}, r"row 3: it cannot be a part \(an assembly"),
    ],
)
def test_rows_that_cannot_be_meant_are_refused(read, hints, problem):
    with pytest.raises(InputError, match=problem):
        read(TREE, **hints)


def test_rows_of_several_sheets(tmp_path):
    rows = [["MPN", "Qty", "Notes"], ["AX1", 1], ["BX2", 2, "Do not buy"], ["CX3", 4]]
    path = workbook(tmp_path, **{"Frame": rows, "Radio, 2": rows})
    sheets = ["--sheet", "Frame", "--sheet", "Radio, 2"]
    flags = re.findall(r"add (--skip-rows .*)\.", dmsms("parts", path, *sheets).stderr)
    shown = dmsms_json("parts", path, *sheets, *shlex.split(" ".join(flags)))
    assert [(p["name"], p["quantity"]) for p in shown["parts"]] == [("AX1", 2), ("CX3", 8)]
    shown = dmsms_json("parts", path, *sheets, "--skip-rows", "Frame!2,4, 'Radio, 2'!3")
    rows = [part["rows"] for part in shown["parts"]]
    assert rows == [
        ["Frame!3"],
        ["Radio, 2!2"],
        ["Radio, 2!4"],
    ]
    with pytest.raises(InputError, match='as in "Frame!3"'):
        read_path(path, sheets=("Frame", "Radio, 2"), skip_rows=["3"])


def test_rows_of_tables_side_by_side(read):
    whole = read(ABREAST).lines
    rest = read(ABREAST, skip_rows=[str(whole[-1].row)]).lines
    assert [str(line.row) for line in rest] == [str(line.row) for line in whole[:-1]]


def test_init_keeps_the_rows_as_keys(tmp_path):
    path = write(tmp_path, FLAT + "Freight,1,9\n")
    dmsms("init", tmp_path, "--parts", path, "--skip-rows", "3-4", "--keep-rows", "7")
    bom = tomllib.loads((tmp_path / "scenario.toml").read_text())["bom"]
    assert (bom["skip_rows"], bom["keep_rows"]) == (["3-4"], ["7"])
    for overrides, names in (({}, []), ({"bom.skip_rows": 3}, ["CX3"])):
        parts = load_with_notes(tmp_path / "scenario.toml", overrides)[0].parts
        assert [part.name for part in parts] == ["AX1", *names, "DX4", "Freight"]


@pytest.mark.parametrize(("quantity", "hints"), [(0, {}), (1, {"skip_rows": ["3"]})])
@pytest.mark.parametrize("source", [",,,DA3,Active\n", "2,,,DA3,Active\n", "Alt,,,DA3,Active\n"])
def test_the_source_of_a_line_left_out_lengthens_no_other_s_life(read, quantity, hints, source):
    file = read(SOURCES.format(quantity, source), **hints)
    assert [(line.name.text, line.second_sources) for line in file.lines] == [("AD1", [])]
    assert [row for row, _ in file.skipped] == [3, 4]


def test_an_alternate_with_a_quantity_replaces_a_line_left_out(read):
    assert counts(read(SOURCES.format(0, "Alt,DAC,2,DA3,Active\n"))) == [("AD1", 1), ("DA3", 2)]


def test_a_skipped_source_leaves_the_next_with_its_line(read):
    file = read(SOURCES.format(1, ",,,DA3,Active\n,,,DA4,Active\n"), skip_rows=["4"])
    assert [source.name.text for source in file.lines[-1].sources] == ["DA2", "DA4"]


@pytest.mark.parametrize(
    ("more", "total", "hints"),
    [
        ("Shipping,1,15,", 75, {"skip_rows": ["5"]}),
        ("Oven,3,90,", 150, {"skip_rows": ["5"]}),
        ("Oven,3,90,", 150, {"skip_rows": ["5-6"]}),
        ("Oven,3,90,DNP", 150, {}),
        ("Oven,3,90,DNP", 60, {"keep_rows": ["5"]}),
    ],
)
def test_the_rows_chosen_do_not_change_what_the_others_cost(read, more, total, hints):
    text = f"Name,Qty,Cost,Notes\nCard,2,20,\nFan,4,30,\nRelay,5,10,\n{more}\nTotal,,{total},\n"
    file = read(text, **hints)
    assert summary(file)[:3] == [("Card", 2, 10), ("Fan", 4, 7.5), ("Relay", 5, 2)]
    assert not any("has a total of" in note for note in file.notes)


@pytest.mark.parametrize("stray", ["Name,Qty", "Page 1 of 2,"])
def test_a_skipped_page_break_is_no_assembly(read, stray):
    text = f"Name,Qty\nCard,2\n  FPGA,1\n{stray}\n  RAM,4\nSupply,1\n  FET,3\n"
    assert counts(read(text, skip_rows=["4"])) == [("FPGA", 2), ("RAM", 8), ("FET", 3)]


def test_a_skipped_heading_takes_the_lines_indented_below_it(read):
    text = "Name,Qty\nCard,\n  FPGA,1\nTools,\n  Oven,4\nSupply,\n  FET,3\n"
    assert counts(read(text, skip_rows=["4"])) == [("FPGA", 1), ("FET", 3)]


def test_the_second_source_gets_the_merged_quantity_of_the_skipped_first(tmp_path):
    def merge(book):
        for column in "ABC":
            book["Parts"].merge_cells(f"{column}3:{column}4")

    rows = [["Item", "Description", "Qty", "MPN"], [1, "Fan", 1, "AX1"], [2, "Driver", 4, "BX2"]]
    path = workbook(tmp_path, merge, Parts=[*rows, [None, None, None, "CX3"]])
    assert counts(read_path(path, skip_rows=["3"])) == [("AX1", 1), ("CX3", 4)]


def test_the_note_on_chosen_rows_names_the_part_beside_its_assembly(read):
    file = read("Parent,MPN,Qty\nTOP-1,AX1,1\nTOP-1,BX2,2\n", skip_rows=["3"])
    assert "row 3 (TOP-1, BX2)" in file.notes[0]


def test_a_kept_row_has_all_its_pieces(read):
    text = "Ref,Value,Qty,Notes\nR1 R2 R3,1k,3,DNP: R2\nR4,2k,DNP,\n"
    assert counts(read(text, keep_rows=["2"])) == [("1k", 3)]
