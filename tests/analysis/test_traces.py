import numpy as np
import polars as pl
import pytest

from permswarm.analysis import load, success
from permswarm.analysis.data import traces
from permswarm.errors import InputError
from tests.analysis.studies import run_row, simulated, trace_row, wide, write_folder, write_part


@pytest.mark.parametrize(("islands", "batch_rows"), [(1, 250_000), (3, 97)])
def test_earlier_budgets_and_progress_against_a_plain_scan(
    tmp_path, monkeypatch, islands, batch_rows
):
    monkeypatch.setattr(traces, "BATCH_ROWS", batch_rows)
    results = load(simulated(tmp_path, ["a", "b"], instances=2, runs=3, islands=islands))
    rows = pl.read_ipc(tmp_path / "traces" / "000000.arrow").to_dicts()

    def scanned(key, budget):
        values = [
            row["best"]
            for row in rows
            if (row["instance"], row["solver"], row["run"]) == key
            and row["evaluations"] * islands <= budget
        ]
        return (max if key[0] == "i1" else min)(values, default=None)

    for budget, given in [(10, 10), (700, 700), (2500 * islands, "25%"), (10**9, 1e9)]:
        for *key, value in (
            results.at(evaluations=given).runs["instance", "solver", "run", "value"].rows()
        ):
            assert value == scanned(tuple(key), budget)
    assert (
        results.at(seconds=0.7)
        .runs["value"]
        .equals(results.at(evaluations=700 * islands).runs["value"])
    )
    keys = results._runs["instance", "solver", "run"].rows()
    for key, costs in zip(keys, results._traced().progress("evaluations"), strict=True):
        expected = [scanned(key, share * 10_000 * islands) for share in traces.SHARES[::9]]
        np.testing.assert_array_equal(abs(costs[::9]), np.array(expected, float))


def test_traces_of_an_interrupted_run_are_ignored(tmp_path):
    orphans = [trace_row("x", "a", 1, 10, 1), trace_row("x", "a", 0, 10, 50)]
    write_folder(tmp_path, [run_row("x", "a", 0, 20)], orphans)
    write_part(tmp_path, "traces", 1, [trace_row("x", "a", 1, 10, 2)])
    write_part(
        tmp_path, "traces", 2, [trace_row("x", "a", 1, 5, None), trace_row("x", "a", 1, 10, 60)]
    )
    write_part(tmp_path, "runs", 2, [run_row("x", "a", 1, 30)])
    assert load(tmp_path).at(evaluations=10).runs["value"].to_list() == [50, 60]
    assert "no traced value at this budget" in " ".join(load(tmp_path).at(evaluations=5).notes)


def test_success_rate_and_expected_effort(tmp_path):
    runs = [
        run_row("x", "a", run, value, best_known=100)
        for run, value in enumerate([100, 104, 120, None])
    ]
    marks = [(0, 100, 130), (0, 200, 105), (0, 600, 100), (1, 400, 104), (2, 100, 120)]
    results = load(write_folder(tmp_path, runs, [trace_row("x", "a", *mark) for mark in marks]))
    shown = ["target", "successes", "rate", "expected_evaluations", "expected_seconds"]
    assert success(results, gap=5)[shown].row(0) == (105, 2, 0.5, 1300, 1.3)
    assert success(results)[shown].row(0) == (100, 1, 0.25, 3600, 3.6)
    assert success(results, target=99)[shown].row(0) == (99, 0, 0, None, None)
    assert success(results.at(evaluations=300), gap=5)["expected_evaluations"][0] == 200 + 2 * 300


def test_a_target_lies_below_a_maximum():
    table = wide(a=[95.0], b=[94.0], best_known=[100], maximize=[True])
    assert success(table, gap=5)["target", "successes"].rows() == [(95, 1), (95, 0)]


@pytest.mark.parametrize(
    ("budget", "message"),
    [("soon", "positive number"), (-1, "positive number"), (5, "needs traces")],
)
def test_a_faulty_budget_is_explained(budget, message):
    with pytest.raises(InputError, match=message):
        load(wide(a=[1])).at(evaluations=budget)


def test_a_deleted_trace_file_is_named(tmp_path):
    write_folder(tmp_path, [run_row("x", "a", 0, 20)], [trace_row("x", "a", 0, 10, 50)])
    write_part(tmp_path, "runs", 1, [run_row("x", "a", 1, 30)])
    early = load(tmp_path).at(evaluations=10)
    assert early.runs["value"].to_list() == [50, None]
    assert "lacks the traces of 1 run" in early.notes[0]
