"""The `dmsms` command: parses, calls the API and prints. Commands import their work lazily."""

import gc
import io
import signal
import sys

from dmsms_dask.cli.app import app
from dmsms_dask.cli.output import warn
from dmsms_dask.errors import InputError, RunError


def main() -> None:
    gc.set_threshold(200_000)  # importing makes many objects and little garbage
    # A batch system stops a job with SIGTERM; clean up as for Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(
            stream, io.TextIOWrapper
        ):  # a part's name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="dmsms")
    except (InputError, RunError) as error:
        warn(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # so that the interpreter does not sift through them again as it exits
