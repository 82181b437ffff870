import re
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
from openpyxl.styles import Alignment
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from dmsms_dask.bom.grid import MAX_ROWS, MAX_UNPACKED_BYTES
from dmsms_dask.errors import InputError
from tests.bom import formats
from tests.bom.support import CASES, read_path, summary, workbook

HEADER = ["Part", "Qty", "Price"]
TABLE = [HEADER, ["A", 2, 1.234]]
SHEET = "xl/worksheets/sheet1.xml"


def edit_sheet(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[SHEET] = change(members[SHEET].decode())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def with_formulas(folder, rows):
    """A (formula, result) pair is stored with its result, as a spreadsheet program does."""
    with xlsxwriter.Workbook(folder / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(r, c, cell[0], None, cell[1])
                else:
                    sheet.write(r, c, cell)
    return folder / "parts.xlsx"


def test_part_numbers_stay_as_shown(tmp_path):
    def pad(book):
        book["Parts"]["A4"].number_format = "000000"

    rows = [HEADER, ["00123", 1, 1], [885012207025, 1, 1], [456, 1, 1], ["1E5", 1, 1], [7.0, 1, 1]]
    names = [name for name, *_ in summary(read_path(workbook(tmp_path, pad, Parts=rows)))]
    assert names == ["00123", "885012207025", "000456", "1E5", "7"]


def test_a_number_cell_is_never_ambiguous(read):
    rows = [*TABLE, ["B", "3", "2,5"]]
    assert summary(read(rows, decimal=",")) == [("A", 2, 1.234), ("B", 3, 2.5)]


def test_stored_results_of_formulas_are_read(tmp_path):
    path = with_formulas(
        tmp_path, [HEADER, ["A", ("=2*25", 50), ("=1/2", 0.5)], ["B", 1, ("=0", 0)]]
    )
    assert summary(read_path(path)) == [("A", 50, 0.5), ("B", 1, 0)]


def test_a_formula_whose_result_is_empty_text_is_a_blank(tmp_path):
    path = with_formulas(tmp_path, [HEADER, ["A", 2, ('=""', "gone")]])
    edit_sheet(path, lambda xml: xml.replace("<v>gone</v>", "<v></v>"))
    assert summary(read_path(path)) == [("A", 2, None)]


@pytest.mark.parametrize("column", [0, 1, 2])
def test_a_formula_without_a_stored_value_is_refused(read, column):
    row = ["A", 2, 3]
    row[column] = "=D2*2"
    with pytest.raises(InputError, match=f"row 2, column {'ABC'[column]}.*without a stored value"):
        read([HEADER, row])


def test_the_zeros_that_a_library_stores_for_formulas_are_no_prices(tmp_path):
    with pytest.raises(InputError, match="without a stored value"):
        read_path(with_formulas(tmp_path, [HEADER, ["A", 2, "=3*4"]]))


def test_formulas_in_unused_columns_and_totals_do_no_harm(read):
    rows = [[*HEADER, "Total"], ["A", 2, 3, "=B2*C2"], ["Total", "=SUM(B2:B2)", None, "=D2"]]
    assert summary(read(rows)) == [("A", 2, 3)]


def test_the_sheet_with_a_table_is_found(tmp_path):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    path = workbook(tmp_path, hide, Notes=[["Read", "me"]], Empty=[], BOM=TABLE, Old=TABLE)
    file = read_path(path)
    assert summary(file) == [("A", 2, 1.234)]
    assert file.place.endswith('sheet "BOM"')


def test_two_tables_need_a_choice(tmp_path):
    path = workbook(tmp_path, Main=TABLE, Spare=[HEADER, ["B", 1, 5]])
    with pytest.raises(InputError, match=r'sheets "Main", "Spare".*bom.sheet = "Main"'):
        read_path(path)
    assert summary(read_path(path, sheets=("spare",))) == [("B", 1, 5)]
    with pytest.raises(InputError, match=r'no sheet "X". It has "Main", "Spare"'):
        read_path(path, sheets=("X",))


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_dates_in_both_date_systems(tmp_path, epoch):
    def change(book):
        book.epoch = epoch or book.epoch

    serial = 47847 - 1462 * bool(epoch)
    rows = [["Part", "LTB date"], ["A", datetime(2030, 12, 30, 8)], ["B", serial]]
    lines = read_path(workbook(tmp_path, change, Parts=rows)).lines
    assert [line.end_date for line in lines] == [date(2030, 12, 30)] * 2


@pytest.mark.parametrize(
    ("formats", "mixed"),
    [
        (('"$"#,##0.00', "#,##0.00\\ [$€-407]"), True),
        (("[$£-809]0.00", "0.00 [$USD]"), True),
        (('_("$"* #,##0.00_)', "[$$-409]0.00;[Red]0.00"), False),
        (("[$-409]0.00", '0.00 "€"'), False),
    ],
)
def test_currencies_in_number_formats(tmp_path, formats, mixed):
    def change(book):
        book["Parts"]["C2"].number_format, book["Parts"]["C3"].number_format = formats

    path = workbook(tmp_path, change, Parts=[*TABLE, ["B", 1, 5]])
    if mixed:
        with pytest.raises(InputError, match="mixed currencies"):
            read_path(path)
    else:
        assert summary(read_path(path)) == [("A", 2, 1.234), ("B", 1, 5)]


@pytest.mark.parametrize("claimed", ["A1:XFD1048576", "A1:A1"])
def test_the_size_that_a_sheet_claims_is_ignored(tmp_path, claimed):
    path = workbook(tmp_path, Parts=TABLE)
    edit_sheet(path, lambda xml: re.sub('dimension ref="[^"]*"', f'dimension ref="{claimed}"', xml))
    assert summary(read_path(path)) == [("A", 2, 1.234)]


def test_a_stray_cell_in_the_far_corner(tmp_path):
    stray = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    path = edit_sheet(workbook(tmp_path, Parts=TABLE), lambda x: x.replace("</sheetData>", stray))
    file = read_path(path)
    assert (summary(file), file.skipped[0].row) == ([("A", 2, 1.234)], 1048576)


def test_too_many_rows_are_refused(tmp_path):
    rows = "<row><c><v>1</v></c></row>" * 2 * MAX_ROWS
    path = edit_sheet(
        workbook(tmp_path, Parts=TABLE), lambda x: x.replace("<row", rows + "<row", 1)
    )
    with pytest.raises(InputError, match="more than 100,000 rows"):
        read_path(path)


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path):
    path = workbook(tmp_path, Parts=TABLE)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.xml", "w") as member,
    ):
        for _ in range(MAX_UNPACKED_BYTES // 10**6 + 1):
            member.write(bytes(10**6))
    with pytest.raises(InputError, match="250 MB when unpacked"):
        read_path(path)


def test_damage_and_other_archives(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        read_path(edit_sheet(workbook(tmp_path, Parts=TABLE), lambda xml: xml[:-60]))
    with zipfile.ZipFile(tmp_path / "parts.docx", "w") as archive:
        archive.writestr("word/document.xml", "<x/>")
    with pytest.raises(InputError, match=r"Word document.*Save the table as \.xlsx"):
        read_path(tmp_path / "parts.docx")


@pytest.mark.parametrize("written", [formats.ods, formats.xlsb])
def test_other_formats(read, written):
    assert summary(read(written(TABLE))) == [("A", 2, 1.234)]


def test_the_old_excel_format_with_a_merged_cell():
    file = read_path(CASES / "old-format.xls")
    assert summary(file) == [("AX100", 2, 4.5), ("BX200", 3, 0.25)]
    assert [line.status for line in file.lines] == ["obsolete"] * 2


def test_rows_that_an_ods_file_only_repeats_count_towards_the_limit(read):
    with pytest.raises(InputError, match="more than 100,000 rows"):
        read(formats.ods(TABLE, repeats=2 * MAX_ROWS))


def test_a_spreadsheet_error_is_no_blank(read):
    with pytest.raises(
        InputError, match=r'row 2, column C "Price": "#REF!" is a spreadsheet error'
    ):
        read([HEADER, ["A", 2, "#REF!"]])


def test_a_table_that_starts_away_from_the_corner(read):
    file = read([[], [], *([None, None, *row] for row in TABLE)])
    assert (file.lines[0].row, str(file.columns["quantity"])) == (4, 'D "Qty"')


def test_a_line_merged_over_its_sources_counts_once(tmp_path):
    def merge(book):
        for column in "ABC":
            book["Parts"].merge_cells(f"{column}2:{column}3")

    rows = [["Item", "Ref", "Qty", "MPN"], [1, "U1, U2", 2, "AX1"], [None, None, None, "BX1"]]
    assert summary(read_path(workbook(tmp_path, merge, Parts=rows))) == [("AX1", 2, None)]


def test_levels_by_the_indent_of_cells(tmp_path):
    def indent(book):
        for row in (3, 4):
            book["Parts"].cell(row, 1).alignment = Alignment(indent=1)

    rows = [HEADER, ["CCA", 4], ["A", 2, 5], [7805, 3, 1], ["B", 1, 9]]
    file = read_path(workbook(tmp_path, indent, Parts=rows))
    assert summary(file) == [("A", 8, 5), ("7805", 12, 1), ("B", 1, 9)]


def test_the_merged_price_of_a_kit_counts_once(tmp_path):
    def merge(book):
        for column in "CD":
            book["Parts"].merge_cells(f"{column}2:{column}3")

    rows = [["Item", "Qty", "Cost", "Total"], ["Computer", 1, 170, 170], ["Cable", 1]]
    found = summary(read_path(workbook(tmp_path, merge, Parts=rows)))
    assert found == [("Computer", 1, 170), ("Cable", 1, None)]


def test_an_old_workbook_whose_streams_are_out_of_order(tmp_path):
    data = bytearray((CASES / "old-format.xls").read_bytes())
    at = data.index("Workbook".encode("utf-16-le"))
    data[at + 128 : at + 256] = data[at : at + 128]
    data[at + 128] = ord("A")  # a stream whose name sorts first, as the right-hand sibling
    data[at + 72 : at + 76] = (2).to_bytes(4, "little")
    (tmp_path / "parts.xls").write_bytes(data)
    assert summary(read_path(tmp_path / "parts.xls")) == summary(
        read_path(CASES / "old-format.xls")
    )


def test_a_dimension_of_whole_rows(tmp_path):
    path = edit_sheet(workbook(tmp_path, Parts=TABLE), lambda x: x.replace('"A1:C2"', '"1:2"'))
    assert b'<dimension ref="1:2"' in zipfile.ZipFile(path).read(SHEET)
    assert summary(read_path(path)) == [("A", 2, 1.234)]


@pytest.mark.parametrize(("columns", "parts"), [("BCD", 2), ("CDE", 4)])
def test_rows_that_share_a_description_and_a_quantity_are_one_line(tmp_path, columns, parts):
    def merge_pairs(book):
        for column in columns:
            for top in (2, 4):
                book["Cart"].merge_cells(f"{column}{top}:{column}{top + 1}")

    rows = [["Name", "Description", "Qty", "Unit Price", "Seller"]]
    rows += [["296-1411-ND", "Timer", 2, 0.5, "A"], ["NE555P"], ["497-1443-ND", "LDO", 3, 1, "A"]]
    file = read_path(workbook(tmp_path, merge_pairs, Cart=[*rows, ["L7805CV"]]))
    assert len(summary(file)) == parts
    assert [x for x in summary(file) if x[1]] == [("296-1411-ND", 2, 0.5), ("497-1443-ND", 3, 1)]


def test_different_parts_under_one_merged_description(tmp_path):
    def merge_kit(book):
        for column in "BCD":
            book["Kit"].merge_cells(f"{column}2:{column}3")

    rows = [["Name", "Description", "Qty", "Seller"], ["M3 screw", "Fasteners", 8, "A"], ["M3 nut"]]
    file = read_path(workbook(tmp_path, merge_kit, Kit=rows))
    assert [name for name, *_ in summary(file)] == ["M3 screw", "M3 nut"]
