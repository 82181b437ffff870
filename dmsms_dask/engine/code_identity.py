"""Digests of a function's code and of the data it refers to, the same in every process."""

from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from dmsms_dask.engine.storage.zarr_format import digest

_DEPTH = 6


def ingredients(function: Any) -> dict[str, str]:
    """By name: the function's code, defaults, closure and globals, and those of its own helpers.

    Functions from other modules count by name only, so that upgrading a library changes nothing.
    """
    found: dict[str, str] = {}
    seen: set[int] = set()
    inner = function.func if isinstance(function, partial) else function
    home = getattr(inner, "__module__", None)

    def visit(name: str, thing: Any, depth: int) -> None:
        members = _members(thing, home) if depth < _DEPTH and id(thing) not in seen else None
        if members is None:
            found[name] = digest(_value(thing, _DEPTH))
            return
        seen.add(id(thing))
        for member, value in members.items():
            visit(f"{name}.{member}", value, depth + 1)

    visit("", function, 0)
    return found


def _members(thing: Any, home: str | None) -> dict[str, Any] | None:
    if isinstance(thing, partial):
        return {"func": thing.func, "args": thing.args, "keywords": thing.keywords}
    if isinstance(thing, MethodType):
        return {"func": thing.__func__, "self": thing.__self__}
    if isinstance(thing, FunctionType):
        if thing.__module__ != home:
            return None
        code, scope = thing.__code__, thing.__globals__
        members = {name: scope[name] for name in _names(code) if name in scope}
        for name, cell in zip(code.co_freevars, thing.__closure__ or (), strict=True):
            try:
                members[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        return members | {"<code>": code, "<defaults>": (thing.__defaults__, thing.__kwdefaults__)}
    if type(thing).__module__ == home and hasattr(thing, "__dict__"):
        methods = {n: v for n, v in vars(type(thing)).items() if isinstance(v, FunctionType)}
        return methods | vars(thing)
    return None


def _names(code: CodeType) -> list[str]:
    nested = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *nested]


def _value(thing: Any, depth: int) -> Any:
    """Data as JSON; anything else by its name or type."""
    if thing is None or isinstance(thing, bool | int | float | complex | str | bytes | np.generic):
        return repr(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return [str(thing.dtype), thing.shape, digest(thing.tobytes())]
    if isinstance(thing, CodeType):
        return [thing.co_code.hex(), thing.co_names, _value(thing.co_consts, _DEPTH)]
    if depth and isinstance(thing, list | tuple | dict):
        items = thing.items() if isinstance(thing, dict) else thing
        return [_value(item, depth - 1) for item in items]
    if depth and isinstance(thing, set | frozenset):
        return sorted(digest(_value(item, depth - 1)) for item in thing)
    if type(thing).__module__.startswith("pandas") and hasattr(thing, "to_csv"):
        return thing.to_csv()
    return str(getattr(thing, "__name__", type(thing).__qualname__))
