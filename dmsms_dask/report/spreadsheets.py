"""The report as a workbook, and one of its tables as CSV. No text is ever read as a formula."""

import csv
import io
from typing import Any

from dmsms_dask.report import prose
from dmsms_dask.report.assumptions import assumptions, commands, inputs
from dmsms_dask.report.chart import BLUE, INK, MUTED, ORANGE, PALE
from dmsms_dask.report.findings import Findings
from dmsms_dask.report.tables import Table, tables_for
from dmsms_dask.report.text import title_of

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def csv_file(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column.key for column in table.columns)
    writer.writerows(map(_inert, row) for row in table.rows)
    # Excel needs the byte-order mark to see UTF-8; without other letters, no reader does.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def workbook(findings: Findings) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    book = xlsxwriter.Workbook(data, {"in_memory": True})
    money = "#,##0" + ("." + "0" * findings.decimals) * (findings.decimals > 0)
    codes = {"money": money, "count": "#,##0", "time": "0.0", "share": "0.0%", "code": "@"}
    formats = {kind: book.add_format({"num_format": code}) for kind, code in codes.items()}
    _summary(book, findings, formats["money"])
    tables = [make(findings) for make in tables_for(findings).values()]
    tables += [assumptions(findings), *([inputs(findings)] if findings.has_parts else [])]
    for table in tables:
        sheet = _sheet(book, table, formats)
        if table.title == "Spend by year":
            _spend_chart(book, sheet, len(table.rows))
    book.close()
    return data.getvalue()


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    is_formula = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n"))
    return "'" * is_formula + cell


def _put(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    if isinstance(cell, str) and cell.startswith("<r>"):  # XlsxWriter would take it for its own XML
        sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
    elif isinstance(cell, str):
        sheet.write_string(row, column, cell, style)
    elif cell is not None:
        sheet.write_number(row, column, cell, style)


def _summary(book: Any, findings: Findings, money: Any) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 90)
    sheet.set_column(1, 1, 18)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    _put(sheet, 0, 0, title_of(findings.study), book.add_format({"font_color": MUTED}))
    sheet.write_string(
        1, 0, prose.headline(findings), book.add_format({"bold": 1, "font_size": 15})
    )
    figures = prose.key_figures(findings)
    for row, (name, amount) in enumerate(figures, 3):
        sheet.write_string(row, 0, name)
        sheet.write_number(row, 1, amount, money)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    warnings = [f"Warning: {text}" for text in findings.study.warnings]
    paragraphs = [*warnings, *prose.recommendation(findings), *commands(findings)]
    for row, text in enumerate(paragraphs, len(figures) + 4):
        sheet.write_string(row, 0, text, wrapped)
        sheet.set_row(row, min(15 * (len(text) // 90 + 1) + 6, 400))


def _sheet(book: Any, table: Table, formats: dict[str, Any]) -> Any:
    sheet, rows = book.add_worksheet(table.title), len(table.columns[0].cells)
    heading = book.add_format({"bold": True, "bg_color": PALE, "font_color": INK, "bottom": 1})
    for at, column in enumerate(table.columns):
        longest = max((len(cell) for cell in column.cells if isinstance(cell, str)), default=10)
        sheet.set_column(at, at, min(max(longest, len(column.title)) + 4, 100))
        sheet.write_string(0, at, column.title, heading)
        for row, cell in enumerate(column.cells, 1):
            _put(sheet, row, at, cell, formats.get(column.kind))
    if table.note:
        note = book.add_format({"italic": True, "font_color": MUTED})
        sheet.write_string(0, len(table.columns) + 1, table.note, note)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows, len(table.columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": f"A2:B{rows + 1}"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _spend_chart(book: Any, sheet: Any, years: int) -> None:
    """A native chart, for pasting into slides."""
    chart = book.add_chart({"type": "column", "subtype": "stacked"})
    for at, colour in ((1, BLUE), (2, ORANGE)):
        cells = {"categories": 0, "values": at}
        ranges = {key: [sheet.name, 1, place, years, place] for key, place in cells.items()}
        chart.add_series(
            ranges | {"name": [sheet.name, 0, at], "fill": {"color": colour}, "gap": 40}
        )
    chart.set_x_axis({"name": "Year"})
    chart.set_y_axis({"name": "Mean spend, undiscounted (currency)"})
    chart.set_legend({"position": "top"})
    sheet.insert_chart(2, 8, chart, {"x_scale": 1.4, "y_scale": 1.2})
