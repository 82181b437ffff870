"""How often each procedure picks within δ, and at what cost: `python benchmarks/guarantees.py`."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.selection.studies import PROBLEMS, PROCEDURES, repeat


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000, help="seeded studies in each cell")
    studies = parser.parse_args().studies
    print(f"Picks within δ (target 90%) and mean replications, over {studies:,} studies each.\n")
    print("| problem | k |", " | ".join(PROCEDURES), "|")
    print("|---|" + "---:|" * (len(PROCEDURES) + 1))
    for name, make in PROBLEMS.items():
        problem = make()
        outcomes = [repeat(problem, keys, studies) for keys in PROCEDURES.values()]
        cells = [f"{good / studies:.1%}, {replications:,.0f}" for good, replications in outcomes]
        print(f"| {name} | {len(problem.mean)} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
