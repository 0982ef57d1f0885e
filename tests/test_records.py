"""The kept solutions have their values, by the plain objective, and beat the catalogue's."""

import json
from pathlib import Path

import pytest

import permswarm
from tests.reference import plain_value

RECORDS = sorted((Path(__file__).parents[1] / "benchmarks/records").glob("*.json"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_a_kept_solution_beats_the_record(path, shared, monkeypatch):
    monkeypatch.setenv("PERMSWARM_DATA", str(shared / "benchmarks"))
    kept = json.loads(path.read_text())
    problem = permswarm.load(kept["instance"], objective=kept.get("objective"))
    assert sorted(kept["solution"]) == list(range(problem.size))
    assert plain_value(problem, kept["solution"]) == kept["value"] < problem.best_known
