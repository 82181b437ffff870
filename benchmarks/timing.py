"""What the benchmarks share: timers, whole-process figures and a Markdown table."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import dmsms_dask as dd

EXAMPLES = Path(dd.__file__).parent / "examples"
DMSMS = [sys.executable, "-m", "dmsms_dask"]


class Finished(NamedTuple):
    seconds: float
    peak_bytes: int  # of the largest single process
    printed: str


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turn(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Median seconds of each, run A B A B … after a warm-up, so that drift hits all alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def process(*command: object, **environment: str) -> Finished:
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            list(map(str, command)), stdout=out, stderr=errors, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        took, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{command} failed:\n{errors.read()}")
        return Finished(took, usage.ru_maxrss * 1024, out.read())


@contextmanager
def new_store() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "study.zarr")


def example(name: str, **overrides: object) -> dd.Scenario:
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return dd.load_scenario(EXAMPLES / f"{name}.toml", dotted)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(names: Sequence[str]) -> None:
    row(*names)
    print("|" + "---|" * len(names))
