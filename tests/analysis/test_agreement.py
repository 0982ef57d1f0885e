import numpy as np
import pytest
from scipy.stats import ttest_ind_from_stats

from permswarm.analysis import load, report, summary
from permswarm.analysis.overview import overview
from permswarm.analysis.tables.summary_tables import summary_table
from tests.analysis.studies import run_row, write_folder


def folder_of(path, values, published, **facts):
    rows = [
        run_row(instance, solver, run, float(value), **facts)
        for (instance, solver), each in values.items()
        for run, value in enumerate(each)
    ]
    return write_folder(path, rows, published=published)


def test_a_mean_with_its_spread_is_judged_as_scipy_judges_it(tmp_path):
    rng, values, published, expected = np.random.default_rng(0), {}, {}, []
    for k in range(200):
        ours = values[f"i{k}", "a"] = rng.normal(100, rng.uniform(1, 5), rng.integers(2, 12))
        mean, sd, runs = rng.normal(100, 4), rng.uniform(1, 5), int(rng.integers(2, 50))
        published[f"i{k}"] = {"a": {"mean": mean, "sd": sd, "runs": runs}}
        found = ttest_ind_from_stats(
            ours.mean(), ours.std(ddof=1), len(ours), mean, sd, runs, False
        )
        expected.append(bool(found.pvalue > 0.05))
    assert 40 < sum(expected) < 160
    assert summary(folder_of(tmp_path, values, published))["agrees"].to_list() == expected


@pytest.mark.parametrize(("sign", "runs"), [(1, 5), (-1, 20)])
def test_arpd_of_the_same_solver_seldom_differs_and_that_of_another_does(tmp_path, sign, runs):
    """The paper's figures come from an experiment of their own, with its own best run."""
    rng, values, published = np.random.default_rng(runs), {}, {}
    means = dict(zip("abcdef", [1000, 1005, 1010, 1020, 1050, 1060], strict=True))
    for k in range(150):
        theirs = {name: 2000 + sign * rng.normal(mean, 10, 20) for name, mean in means.items()}
        best = sign * min((sign * each).min() for each in theirs.values())
        gaps = {name: 100 * abs(each.mean() - best) / best for name, each in theirs.items()}
        published[f"i{k}"] = {name: {"arpd": gap, "runs": 20} for name, gap in gaps.items()}
        for name, mean in (means | {"f": 1110}).items():
            values[f"i{k}", name] = 2000 + sign * rng.normal(mean, 10, runs)
    table = summary(folder_of(tmp_path, values, published, maximize=sign < 0))
    shares = dict(table.group_by("solver").agg("agrees").rows())
    assert 0.92 < np.mean([shares[name] for name in "abcde"]) < 0.995
    assert np.mean(shares["f"]) < 0.2


def test_solvers_that_the_paper_lacks_do_not_move_its_reference(tmp_path):
    values = {("x", "a"): [100, 104], ("x", "b"): [109, 111], ("x", "extra"): [50, 52]}
    values |= {("x", "b2"): [60, 61], ("y", "a"): [20, 20], ("y", "extra"): [10, 10]}
    figures = {"a": {"arpd": 2}, "b": {"arpd": 10}, "b2": {"arpd": 10, "other_reading": 1}}
    results = load(folder_of(tmp_path, values, {"x": figures}))
    table = summary(results).filter(runs=2)
    assert table["arpd_study"].to_list() == pytest.approx([2, 10, -49, -39.5, 100, 0])
    assert table["agrees"].to_list() == [True, True, None, False, None, None]
    assert "paper ARPD*" in summary_table(results).header
    count = "2 of 2 cells, and 0 of 1 under other readings"
    assert count in summary_table(results).caption
    assert count in overview(results).verdict
    page = report(results, tmp_path / "r.html").read_text()
    assert count in page
    assert ">no<" in page


def test_no_verdict_without_a_spread_or_without_the_papers_reference(tmp_path):
    values = {("x", "a"): [100, 104], ("y", "a"): [7]}
    published = {"x": {"a": {"arpd": 2}, "b": {"arpd": 1}}, "y": {"a": {"mean": 7}}}
    results = load(folder_of(tmp_path, values, published))
    assert summary(results)["agrees"].to_list() == [None, None]
    assert "Not judged: 2 cells" in summary_table(results).caption


@pytest.mark.parametrize(("printed", "verdict"), [(39.3, True), (39, True), (39.4, False)])
def test_equal_runs_agree_up_to_the_papers_rounding(tmp_path, printed, verdict):
    folder = folder_of(tmp_path, {("x", "a"): [39.26] * 3}, {"x": {"a": {"mean": printed}}})
    assert summary(folder)["agrees"].to_list() == [verdict]
