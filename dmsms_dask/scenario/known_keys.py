"""Which keys a schema knows at a place, and what an unknown one was probably meant to be."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel

from dmsms_dask.scenario.fields import Key

Model = type[BaseModel]


def tables_at(root: Model, document: Any, key: Key) -> list[Model]:
    """The tables that the schema allows at `key`; of the distributions, the one `dist` names."""
    tables, node = [root], document
    for name in key:
        node = child(node, name)
        if isinstance(name, str):
            fields = (table.model_fields.get(name) for table in tables)
            tables = [table for field in fields if field for table in _tables_in(field.annotation)]
            tables = [t for t in tables if child(node, "dist") in tags_of([t])] or tables
    return tables


def child(node: Any, name: str | int) -> Any:
    """One step into a document; None if there is nothing."""
    if isinstance(node, Mapping):
        return node.get(name)
    is_item = isinstance(node, list | tuple) and isinstance(name, int) and name < len(node)
    return node[name] if is_item else None


def keys_of(tables: Iterable[Model]) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name in table.model_fields))


def tags_of(tables: Iterable[Model]) -> list[str]:
    fields = (table.model_fields.get("dist") for table in tables)
    return [tag for field in fields if field for tag in get_args(field.annotation)]


def nearest(word: object, known: Sequence[str], cutoff: float = 0.6) -> str | None:
    plain = str(word).strip().lower().replace("-", "_").replace(" ", "_")[:100]
    return next(iter(difflib.get_close_matches(plain, known, n=1, cutoff=cutoff)), None)


def remedy_for_unknown(root: Model, key: Key, known: Sequence[str]) -> str:
    """A close spelling, else the table that does have this key, else all the keys known here."""
    name = str(key[-1])
    match = nearest(name, known, cutoff=0.75)
    if match is None and (home := _home_of(root, name)):
        return f"it belongs {home}"
    match = match or nearest(name, known)
    return f"did you mean {match}?" if match else f"the keys here are {', '.join(known)}"


def _home_of(root: Model, name: str) -> str | None:
    if name in root.model_fields:
        return "at the top level, above the first [table]"
    homes = [
        "[[parts]]" if table == "parts" else f"[{table}]"
        for table, field in root.model_fields.items()
        if name in keys_of(_tables_in(field.annotation))
    ]
    return f"under {' or '.join(homes)}" if homes else None


def _tables_in(annotation: Any) -> list[Model]:
    if arguments := get_args(annotation):
        return [table for argument in arguments for table in _tables_in(argument)]
    return (
        [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
    )
