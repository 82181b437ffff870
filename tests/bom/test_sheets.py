"""One system on several sheets."""

import pytest

from dmsms_dask import InputError
from dmsms_dask.bom import grid, lines
from dmsms_dask.scenario.load import load_with_notes
from tests.bom.support import read_path, summary, workbook, write
from tests.bom.test_assemblies import STUDY, listing
from tests.support import dmsms_json

FRAME = [["MPN", "Qty", "Unit Price"], ["AX1", 2, 1.5], ["BX2", 3, 20], ["Total", None, 63]]
RADIO = [["Radio"], ["Unit Price", "MPN", "Quantity"], [4, "CX3", 1], [1.5, "AX1", 4]]
BOTH = {"sheets": ("Frame", "Radio")}


def test_parts_merge_across_sheets_with_other_columns(tmp_path):
    file = read_path(workbook(tmp_path, Frame=FRAME, Radio=RADIO, Old=FRAME), **BOTH)
    assert summary(file) == [("AX1", 6, 1.5), ("BX2", 3, 20), ("CX3", 1, 4)]
    assert [line.path for line in file.lines] == [("Frame",)] * 2 + [("Radio",)] * 2
    assert [str(row) for row, _ in file.skipped] == ["Frame!4", "Radio!1"]
    (note,) = file.notes
    assert note.startswith('Sheet "Radio" has other columns')


def test_the_stop_names_the_key_that_reads_them_together(tmp_path):
    with pytest.raises(InputError, match=r'bom.sheet = \["Frame", "Radio"\]'):
        read_path(workbook(tmp_path, Frame=FRAME, Radio=RADIO))


def test_a_note_names_its_sheet(tmp_path):
    file = read_path(workbook(tmp_path, Frame=FRAME, Radio=[*FRAME[:2], ["CX3", 0, 4]]), **BOTH)
    (note,) = file.notes
    assert note.startswith('Sheet "Radio": Left out') and note.endswith("(row 3).")


def test_sheets_keep_to_one_currency(tmp_path):
    frame, radio = ([FRAME[0], ["AX1", 2, price]] for price in ("$3", "3 €"))
    with pytest.raises(InputError, match=r'"Frame" has \$, and Sheet "Radio" has €'):
        read_path(workbook(tmp_path, Frame=frame, Radio=radio), **BOTH)


def test_no_sheet_counts_twice(tmp_path):
    with pytest.raises(InputError, match="named twice"):
        read_path(workbook(tmp_path, Frame=FRAME), sheets=("Frame", "frame "))


@pytest.mark.parametrize("name", ["Overview", "Full BOM", "Master parts list"])
def test_a_sheet_named_for_the_whole_is_read_alone(tmp_path, name):
    file = read_path(workbook(tmp_path, Radio=RADIO, **{name: FRAME}))
    assert summary(file) == [("AX1", 2, 1.5), ("BX2", 3, 20)]
    assert file.notes[0].startswith('Sheet "Radio" was not read')


def test_the_command_takes_several_sheets(tmp_path):
    path = workbook(tmp_path, Frame=FRAME, Radio=RADIO)
    shown = dmsms_json("parts", path, "--sheet", "Frame", "--sheet", "Radio")
    assert shown["assemblies"] == ["Frame", "Radio"]
    assert shown["parts"][0]["rows"] == ["Frame!2", "Radio!4"]
    assert [skipped["row"] for skipped in shown["skipped"]] == ["Frame!4", "Radio!1"]


def test_a_scenario_plans_each_sheet_as_an_assembly(tmp_path):
    workbook(tmp_path, Frame=FRAME, Radio=RADIO)
    study = STUDY.replace('"parts.csv"', '"parts.xlsx", sheet = ["Frame", "Radio"]')
    scenario, _ = load_with_notes(write(tmp_path, study, "study.toml"), listing("Frame", "Radio"))
    assert [(part.name, part.assembly, part.demand) for part in scenario.parts] == [
        ("AX1", "Frame", 20),
        ("AX1", "Radio", 40),
        ("BX2", "Frame", 30),
        ("CX3", "Radio", 10),
    ]


def test_init_keeps_the_flags_and_lists_the_sheets_as_assemblies(tmp_path):
    frame, radio = ([["MPN", "Here", "There", "Unit Price"], [n, 2, 7, "1,500"]] for n in "AB")
    path = workbook(tmp_path, Frame=frame, Radio=radio, Old=frame)
    flags = ["--sheet", "Frame", "--sheet", "Radio", "--column", "quantity=There", "--decimal", ","]
    made = dmsms_json("init", tmp_path / "study", "--parts", path, *flags)
    assert made["problem"] is None
    scenario, _ = load_with_notes(tmp_path / "study/scenario.toml")
    assert [(p.name, p.assembly, p.demand, p.unit_cost) for p in scenario.parts] == [
        ("A", "Frame", 700, 1.5),
        ("B", "Radio", 700, 1.5),
    ]


def test_the_limit_on_rows_is_for_the_sheets_together(tmp_path, monkeypatch):
    path = workbook(tmp_path, Frame=FRAME, Radio=RADIO)  # five rows below the two headers
    monkeypatch.setattr(lines, "MAX_ROWS", 5)
    assert len(read_path(path, **BOTH).lines) == 4
    monkeypatch.setattr(lines, "MAX_ROWS", 4)
    with pytest.raises(InputError, match="the sheets together: more than 4 rows"):
        read_path(path, **BOTH)


def test_sheets_far_past_the_limit_are_refused_before_their_headers_are_sought(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(grid, "MAX_ROWS", 7)
    path = workbook(tmp_path, Frame=FRAME, Radio=RADIO * 60)
    with pytest.raises(InputError, match='sheets "Frame", "Radio": more than'):
        read_path(path, **BOTH)
