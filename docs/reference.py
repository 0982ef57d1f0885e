"""Writes reference.md from the public docstrings: `python -m docs.reference`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import permswarm

PAGE = Path(__file__).with_suffix(".md")
MODULES = (permswarm, permswarm.analysis, permswarm.operators)
# Users get these from permswarm, and do not make them.
_GIVEN = ("Problem", "Run", "Result", "Results", "Error")


def public(module: Any) -> Iterator[tuple[str, Any, inspect.Signature | None]]:
    for name in sorted(module.__all__, key=str.casefold):
        found = getattr(module, name)
        if callable(found := getattr(found, "py_func", found)):
            is_given = name in _GIVEN or name.endswith(("Result", "Error"))
            yield name, found, None if is_given else _without_types(found)


def _without_types(function: Any) -> inspect.Signature:
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def _as_markdown(docstring: str) -> str:
    text, _, arguments = docstring.partition("Args:\n")
    return (
        text + re.sub(r"(?m)^    (\w+):", r"- `\1`:", arguments).replace("\n      ", "\n")
    ).strip()


def page() -> str:
    parts = ["# Reference", "Written from the docstrings by `python -m docs.reference`."]
    for module in MODULES:
        parts += [f"## {module.__name__}", _as_markdown(inspect.getdoc(module) or "")]
        for name, found, signature in public(module):
            parts += [f"### {name}", *([] if signature is None else [f"`{name}{signature}`"])]
            parts.append(_as_markdown(inspect.getdoc(found) or ""))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
