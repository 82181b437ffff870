"""From a TOML file to a validated `Scenario`."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from dmsms_dask.errors import InputError
from dmsms_dask.scenario.overrides import overridden, parse_overrides
from dmsms_dask.scenario.schema import Scenario

__all__ = ["load_scenario", "load_with_notes", "parse_overrides", "validated", "with_overrides"]

T = TypeVar("T", bound=BaseModel)


def load_scenario(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    return load_with_notes(path, overrides)[0]


def load_with_notes(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, list[str]]:
    file = Path(path)
    try:
        document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: {error}") from None
    document = overridden({"name": file.stem} | document, overrides or {})
    notes: list[str] = []
    if "bom" in document:
        from dmsms_dask.scenario.parts.bom import bom_parts

        table = document.pop("bom")
        parts, notes = bom_parts(table, file.parent, str(file), document.get("start_year"))
        document["parts"] = [*document.get("parts", []), *parts]
    return validated(Scenario, document, str(file)), notes


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    return validated(Scenario, overridden(scenario.model_dump(mode="json"), overrides), "--set")


def validated(model_class: type[T], mapping: Mapping[str, Any], source: str) -> T:
    try:
        return model_class.model_validate(mapping)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{source}: {key}: {first['msg']}") from None
