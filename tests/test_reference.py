"""The reference page is current, and each public function explains all its parameters."""

import inspect
import re

import pytest

from docs import reference

CALLED = [
    pytest.param(module, found, signature, id=f"{module.__name__}.{name}")
    for module in reference.MODULES
    for name, found, signature in reference.public(module)
    if signature is not None
]
# Explained once, by the module or by the class that the docstring refers to.
SHARED = {"analysis": {"results"}, "operators": {"x", "y", "a", "n", "rng"}}
AS_IN = re.compile(r"(?:as|those of) `([A-Z]\w+)`")


def test_the_page_is_what_the_docstrings_say():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()


@pytest.mark.parametrize(("module", "found", "signature"), CALLED)
def test_each_parameter_is_explained(module, found, signature):
    text = inspect.getdoc(found)
    text += "".join(inspect.getdoc(getattr(module, name)) for name in AS_IN.findall(text))
    named = set(re.findall(r"`(\w+)", text) + re.findall(r"(?m)^    (\w+):", text))
    named |= SHARED.get(module.__name__.rpartition(".")[2], set())
    assert set(signature.parameters) - named == set()
