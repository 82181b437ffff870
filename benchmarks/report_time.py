"""A report's size, and its time against the study's, each as a whole command.

python benchmarks/report_time.py [--quick]
"""

import statistics
import sys

from timing import DMSMS, EXAMPLES, header, new_store, process, row


def measure(name, repeats):
    """The first round is a warm-up, since it may compile."""
    rounds = []
    for _ in range(repeats + 1):
        with new_store() as store:
            page = store.with_name("report.html")
            study = process(*DMSMS, "run", EXAMPLES / f"{name}.toml", "--store", store)
            report = process(*DMSMS, "report", store, "-o", page)
            rounds.append((study.seconds, report.seconds, page.stat().st_size / 1e6))
    running, reporting, size = map(statistics.median, zip(*rounds[1:], strict=True))
    times = f"{running:.2f} s", f"{reporting:.2f} s", f"{reporting / running:.2f}"
    row(f"`{name}.toml`", *times, f"{size:.2f} MB")


def main():
    header(["Scenario", "`dmsms run`", "`dmsms report`", "Report ÷ run", "Page"])
    if "--quick" in sys.argv:
        return measure("published-table3", 1)
    for name in ("million", "forty-years"):
        measure(name, 3)


if __name__ == "__main__":
    main()
