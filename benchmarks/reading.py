"""Does reading a parts file take linear time? Ten times the rows should take ten times as long."""

import csv
import os
import random
import tempfile
from pathlib import Path

import xlsxwriter

from dmsms_dask.bom.grid import Hints
from dmsms_dask.scenario.bom_table import bom_parts
from dmsms_dask.scenario.load import load_with_notes
from dmsms_dask.scenario.starter import starter_around

SIZES = (10_000, 100_000)
HEADER = ["Designator", "MPN", "Description", "Qty", "Unit Price", "Total", "Lifecycle", "LTB Date"]
KEYS = {"demand_per_unit": 10, "lifetime": {"dist": "exponential", "mean": 8}}


def rows(count: int) -> list[list[object]]:
    """About one line in five repeats a part."""
    rng = random.Random(1)
    table: list[list[object]] = [list(HEADER)]
    for line in range(count):
        number = rng.randrange(2 * count)
        quantity, price = rng.randint(1, 20), rng.randint(1, 99_999) / 100
        status = ("Active", "Active", "NRND", "Last Time Buy")[number % 4]
        last_buy = f"2031-{number % 12 + 1:02}-{number % 28 + 1:02}" if number % 4 == 3 else ""
        names = [f"U{line}", f"PN-{number:07}", f"Amplifier, grade {number}"]
        table.append([*names, quantity, price, round(quantity * price, 2), status, last_buy])
    return table


def write(path: Path, table: list[list[object]]) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(table)
        return
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(table):
            sheet.write_row(index, 0, row)


def cpu_seconds() -> float:
    """With those of the process that reads a workbook."""
    return sum(os.times()[:4])


def seconds_to_read(path: Path, count: int) -> float:
    write(path, rows(count))
    start = cpu_seconds()
    bom_parts({"file": path.name} | KEYS, path.parent, "benchmark", start_year=2030)
    return cpu_seconds() - start


def system_rows(assemblies: int, lines: int) -> list[list[object]]:
    """An indented list, in which many parts are in several assemblies."""
    header, *parts = rows(lines)
    table: list[list[object]] = [["Level", *header]]
    for line, part in enumerate(parts):
        if line % (lines // assemblies) == 0:
            table.append([1, "", f"CCA-{line}", "Circuit card", 2])
        table.append([2, *part])
    return table


def seconds_to_load_a_system(folder: Path) -> float:
    write(folder / "system.xlsx", system_rows(50, SIZES[0]))
    (folder / "system.toml").write_text(
        starter_around(folder, folder / "system.xlsx", Hints()), "utf-8"
    )
    start = cpu_seconds()
    scenario, _ = load_with_notes(folder / "system.toml")
    assert len(scenario.assemblies) == 50
    return cpu_seconds() - start


def main() -> None:
    print(f"{'format':8}{SIZES[0]:>9,} rows{SIZES[1]:>9,} rows{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "xlsx"):
            path = Path(folder, f"parts.{suffix}")
            seconds_to_read(path, 10)  # imports are no part of it
            small, large = (seconds_to_read(path, count) for count in SIZES)
            print(f"{suffix:8}{small:12.2f} s{large:12.2f} s{large / small:8.1f}")
        seconds = seconds_to_load_a_system(Path(folder))
        print(f"A workbook of {SIZES[0]:,} lines in 50 assemblies, to a scenario: {seconds:.2f} s")


if __name__ == "__main__":
    main()
