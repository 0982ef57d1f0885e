import io
import re
import tracemalloc

import baycomp
import numpy as np
import polars as pl
import pytest
from scipy import stats

from permswarm.analysis import bayesian, load, plot, report
from permswarm.analysis.stats import posteriors
from permswarm.analysis.tables.comparison_tables import bayesian_table
from permswarm.errors import InputError
from tests.analysis.studies import AWKWARD, TABLE_3, wide

PAPER = pl.read_csv(io.StringIO(TABLE_3))
# Whole numbers, so that many are 0 or on the edge of a ROPE of 1.
TIED = np.array([0, 0, 0, 1, 1, -1, 2, 2, -2, 3, -3, 1, 4, 0], dtype=float)


def chances(found):
    return found.p_a_better, found.p_equivalent, found.p_b_better


def leading_by(leads):
    return load(wide(a=np.zeros(len(leads)), b=leads), scale="raw")


@pytest.mark.parametrize(
    ("test", "oracle"), [("signed-rank", baycomp.SignedRankTest), ("sign", baycomp.SignTest)]
)
@pytest.mark.parametrize(
    ("leads", "rope"),
    [((PAPER["APSO-i"] - PAPER["APSO-bi"]).to_numpy(), 0.617), (TIED, 1), (TIED[6:9], 1)],
)
def test_the_posterior_is_baycomps(test, oracle, leads, rope):
    found = bayesian(leading_by(leads), "a", "b", rope=rope, test=test)
    theirs = oracle(leads, 0 * leads, rope, nsamples=10_000, random_state=1)
    assert chances(found) == pytest.approx(theirs.probs(), abs=0.02)
    assert found.posterior.mean(axis=0) == pytest.approx(theirs.sample.mean(axis=0), abs=0.008)
    assert found.posterior.std(axis=0) == pytest.approx(theirs.sample.std(axis=0), abs=0.008)


def test_without_a_rope_ties_favour_neither():
    results = leading_by(TIED)
    a, b = baycomp.SignedRankTest.probs(TIED, 0 * TIED, 0, nsamples=10_000, random_state=1)
    assert chances(bayesian(results, "a", "b")) == pytest.approx((a, 0, b), abs=0.015)
    a = stats.beta.sf(0.5, (TIED > 0).sum(), (TIED < 0).sum())
    found = bayesian(results, "a", "b", test="sign")
    assert chances(found) == pytest.approx((a, 0, 1 - a), abs=0.005)
    assert "The ROPE is 0" in found.notes[-1]


@pytest.mark.parametrize("test", ["signed-rank", "sign"])
def test_solvers_that_differ_by_rounding_alone_are_equal(test):
    results = wide(a=[0.1 + 0.2] * 8, b=[0.3] * 8)
    assert chances(bayesian(results, "a", "b", test=test, rope=0.01)) == (0, 1, 0)
    found = bayesian(results, "a", "b", test=test, rope=0)
    assert chances(found) == (0.5, 0, 0.5)
    assert bayesian_table([found], 0.05).caption.startswith("There is no difference")


@pytest.mark.parametrize("test", ["signed-rank", "sign"])
def test_the_rope_is_in_points_of_gap_whatever_the_scale_and_sense(test):
    known = 0.7 * 10.0 ** np.arange(len(TIED))
    sign = (-1) ** np.arange(len(TIED))
    a, b = (known * (1 + sign * gap / 100) for gap in (5, 5 + TIED))
    found = bayesian(wide(a=a, b=b, best_known=known, maximize=sign < 0), "a", "b", test=test)
    plain = bayesian(leading_by(TIED), "a", "b", rope=1, test=test)
    assert (found.scale, found.rope, found.wins, found.ties, found.losses) == ("gap", 1, 4, 8, 2)
    assert chances(found) == pytest.approx(chances(plain), abs=0.01)


def test_a_seed_repeats_in_any_order_of_instances_and_solvers():
    def drawn(leads, *names, seed):
        return bayesian(leading_by(leads), *names, rope=1, samples=500, seed=seed).posterior

    first = drawn(TIED, "a", "b", seed=3)
    assert np.array_equal(first, drawn(TIED[::-1], "b", "a", seed=3)[:, ::-1])
    assert not np.array_equal(first, drawn(TIED, "a", "b", seed=4))


def test_missing_cells_and_few_instances_are_named():
    found = bayesian(wide(a=[1, 2, 3], b=[2, None, 5], c=[None, 1, 1]), "a", "b", samples=100)
    assert found.instances == ["i0", "i2"]
    assert all(part in " ".join(found.notes) for part in ["lacks them: i1", "Too few instances"])


def test_memory_holds_neither_all_pairs_nor_all_weights():
    leads = np.random.default_rng(0).normal(size=5000)
    tracemalloc.start()
    posteriors.signed_rank(leads, 0 * leads, 0.5, 1000, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rope": -1}, "0 or more"),
        ({"rope": np.nan}, "finite"),
        ({"samples": 0}, "whole number from 100"),
        ({"seed": -1}, "whole number from 0"),
        ({"test": "signed"}, "did you mean"),
    ],
)
def test_a_faulty_setting_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        bayesian(PAPER, "APSO", "APSO-i", **options)


def test_the_samples_lie_in_the_corner_of_the_better_solver(tmp_path):
    results = wide(**{AWKWARD[2]: np.arange(10.0), "worse": np.arange(10.0) + 5})
    axes = plot(results, "bayesian", tmp_path / "simplex.svg", rope=1).axes[0]
    cells = axes.collections[0]
    centre = np.average(cells.get_offsets(), axis=0, weights=cells.get_array())
    nearest = min(axes.texts, key=lambda text: np.hypot(*(text.get_position() - centre)))
    assert nearest.get_text().endswith("{ better\n>0.999")
    assert cells.get_array().sum() == 50_000
    with pytest.raises(InputError, match="two solvers, not 6"):
        plot(PAPER, "bayesian")


def test_the_report_has_the_test_where_the_rope_has_a_unit(tmp_path):
    table = PAPER.select("instance", "APSO-i", "APSO-bi")
    assert "Bayesian" not in report(table, tmp_path / "r.html").read_text()
    text = report(table, tmp_path / "r.html", rope=0.6).read_text()
    cells = re.findall("<td>(.*?)</td>", text.partition("Bayesian signed-rank test of APSO-bi")[2])
    found = bayesian(table, "APSO-bi", "APSO-i", rope=0.6)
    assert list(map(float, cells[4:6])) == pytest.approx(chances(found)[:2], abs=0.001)
    assert 'alt="The two best ranked"' in text
