"""Ctrl-C and SIGTERM, which a batch system sends, stop a command wherever they land."""

import os
import signal
import sys
import threading
import traceback
from types import FrameType


def stop_on_signals() -> None:
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _unraisable


def _interrupt(_number: int, frame: FrameType | None) -> None:
    """LLVM calls back into Python while it loads compiled code, and cannot be left midway."""
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    if not any(name.startswith(("llvmlite.binding", "numba.core.codegen")) for name in modules):
        raise KeyboardInterrupt
    _interrupt_soon()


def _unraisable(event: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised inside a finaliser, even an interrupt."""
    if issubclass(event.exc_type, KeyboardInterrupt):
        _interrupt_soon()
    else:
        sys.__unraisablehook__(event)


def _interrupt_soon() -> None:
    timer = threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGTERM))
    timer.daemon = True
    timer.start()
