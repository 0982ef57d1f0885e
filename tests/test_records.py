"""The kept solutions have their values, by the plain objective, and beat the catalogue's."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

import permswarm
from benchmarks.records import keep_if_a_record
from tests.reference import plain_value

RECORDS = sorted((Path(__file__).parents[1] / "benchmarks/records").glob("*.json"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_a_kept_solution_beats_the_record(path, shared, monkeypatch):
    monkeypatch.setenv("PERMSWARM_DATA", str(shared / "benchmarks"))
    kept = json.loads(path.read_text())
    problem = permswarm.load(kept["instance"], objective=kept.get("objective"))
    assert sorted(kept["solution"]) == list(range(problem.size))
    assert plain_value(problem, kept["solution"]) == kept["value"] < problem.best_known


def test_a_worse_solution_never_replaces_a_kept_one(tmp_path):
    problem, path, kept = permswarm.load("ta051"), tmp_path / "kept.json", []
    for margin in (0, 2, 1, 3):
        value = problem.best_known - margin
        keep_if_a_record(problem, SimpleNamespace(instance="", value=value, solution=[]), path)
        kept.append(path.exists() and problem.best_known - json.loads(path.read_text())["value"])
    assert kept == [False, 2, 2, 3]
