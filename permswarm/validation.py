"""Turns pydantic's list of complaints into one message with a suggestion."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from permswarm.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)


def validated(
    model: type[Model], values: Any, where: str, noun: str = "key", also_allowed: Iterable[str] = ()
) -> Model:
    """Build a flat model from a user's table, or say what is wrong with it."""
    if not isinstance(values, Mapping):
        keys = ", ".join(model.model_fields)
        raise InputError(f"{where} must be a table with the keys {keys}, not {values!r}")
    for key in values:
        if key not in model.model_fields:
            known = [*model.model_fields, *(other for other in also_allowed if other != key)]
            raise InputError(f"{where}: {unknown(noun, str(key), known)}")
    try:
        return model.model_validate({key: _plain(value) for key, value in values.items()})
    except ValidationError as error:
        raise InputError(f"{where}: {_describe(error.errors()[0], noun)}") from None


def _plain(value: Any) -> Any:
    """Take a numpy scalar as the Python number that it stands for."""
    return value.item() if getattr(value, "shape", None) == () else value


def _describe(complaint: Mapping[str, Any], noun: str) -> str:
    message = complaint["msg"].removeprefix("Value error, ")
    if not complaint["loc"]:
        return str(message)
    key, given = complaint["loc"][0], complaint["input"]
    if complaint["type"] == "missing":
        return f"the {noun} {key!r} is missing"
    if complaint["type"] == "literal_error" and isinstance(given, str):
        return unknown(key, given, re.findall(r"'([^']*)'", complaint["ctx"]["expected"]))
    reason = re.sub(r"^(Input|List|String) should", "it should", message)
    if complaint["type"] == "int_type" and noun == "parameter" and isinstance(given, float):
        reason += ", as its default is"
    return f"{key} = {given!r:.80} is not allowed: {reason}"
