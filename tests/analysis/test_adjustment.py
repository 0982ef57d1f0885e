"""`per_instance` with p-values adjusted for the number of instances."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from permswarm.analysis import load, per_instance
from permswarm.analysis.tables.comparison_tables import outcome_table
from permswarm.errors import InputError


def long(cells):
    rows = [(f"i{i:02}", solver, x) for (i, solver), values in cells.items() for x in values]
    return load(pl.DataFrame(rows, ["instance", "solver", "value"], orient="row"))


def finner(p):
    ordered = sorted(p)
    steps = [1 - (1 - each) ** (len(p) / j) for j, each in enumerate(ordered, 1)]
    return [max(steps[: ordered.index(each) + 1]) for each in p]


ORACLES = {
    "holm": lambda p: multipletests(p, method="holm")[1],
    "hochberg": lambda p: multipletests(p, method="simes-hochberg")[1],
    "finner": finner,
}


@pytest.mark.parametrize("method", ORACLES)
def test_each_solvers_tested_instances_are_one_family(method):
    random = np.random.default_rng(2)
    shifts = {"a": 0, "b": 1.2, "c": -0.9}
    cells = {(i, s): random.normal(shifts[s], 1, 12) for i in range(10) for s in shifts}
    del cells[4, "c"]
    plain = per_instance(long(cells), control="a")
    found = per_instance(long(cells), control="a", adjust=method)
    assert "p_adjusted" not in plain.columns
    assert not found["outcome"].equals(plain["outcome"])
    assert found.filter(outcome="untested").select("instance", "solver").rows() == [("i04", "c")]
    for solver, outcome in [("b", "win"), ("c", "loss")]:
        raw = [
            stats.mannwhitneyu(cells[i, "a"], x)[1] for (i, s), x in cells.items() if s == solver
        ]
        expected = ORACLES[method](raw)
        own = found.filter(solver=solver).drop_nulls("p_adjusted")
        assert own["p_adjusted"].to_list() == pytest.approx(expected)
        assert own["outcome"].to_list() == [outcome if p < 0.05 else "tie" for p in expected]


def test_too_few_runs_for_so_many_instances_are_noted():
    results = long({(i, s): np.arange(5.0) + 9 * (s == "b") for i in range(8) for s in "ab"})
    for adjust, wins in [(None, "8"), ("holm", "0")]:
        frame = per_instance(results, adjust=adjust)
        table = outcome_table(results, frame, "mann-whitney", 0.05, adjust)
        assert table.rows[0][1].text == wins
        assert ("Too few runs" in " ".join(table.warnings)) == (wins == "0")
    with pytest.raises(InputError, match="did you mean 'holm'"):
        per_instance(results, adjust="holms")
