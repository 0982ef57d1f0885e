"""Seeded random tables, with and without ties, against scipy and brute force."""

import itertools

import numpy as np
import polars as pl
import pytest
from scipy import stats

from permswarm.analysis import friedman, load, per_instance, ranking, summary, wilcoxon
from permswarm.analysis.stats import posthoc, two_samples
from tests.analysis.studies import wide

SEEDS = range(12)


def draw(seed, shape):
    random = np.random.default_rng(seed)
    return random.integers(1, 7, shape).astype(float) if seed % 2 else random.uniform(1, 9, shape)


def runs_of(**samples):
    rows = [("i", solver, value) for solver, values in samples.items() for value in values]
    return pl.DataFrame(rows, ["instance", "solver", "value"], orient="row")


@pytest.mark.parametrize("seed", SEEDS)
def test_friedman(seed):
    table = draw(seed, (4 + 3 * seed, 3 + seed))
    found = friedman(wide(**{f"s{j}": column for j, column in enumerate(table.T)}))
    assert (found.statistic, found.p_value) == pytest.approx(stats.friedmanchisquare(*table.T))
    ranks = stats.rankdata(table, axis=1).mean(axis=0)
    assert found.mean_ranks == pytest.approx({f"s{j}": rank for j, rank in enumerate(ranks)})


@pytest.mark.parametrize("zeros", two_samples.ZERO_RULES)
@pytest.mark.parametrize("seed", SEEDS)
def test_asymptotic_wilcoxon(seed, zeros):
    a, b = draw(seed, (2, 51 + seed))
    found = wilcoxon(wide(a=a, b=b), "a", "b", zeros=zeros)
    expected = stats.wilcoxon(a, b, zero_method=zeros, method="asymptotic")
    assert (min(found.r_plus, found.r_minus), found.p_value) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_wilcoxon(seed):
    a, b = draw(seed, (2, 11 if seed % 2 else 5 + 4 * seed))
    found = wilcoxon(wide(a=a, b=b), "a", "b")
    if seed % 2:
        signed = (np.sign(b - a) * stats.rankdata(abs(b - a)))[a != b]
        flips = np.array(list(itertools.product([-1, 1], repeat=len(signed)))) @ signed
        assert found.p_value == pytest.approx(np.mean(abs(flips) >= abs(signed.sum())))
    else:
        assert found.p_value == pytest.approx(stats.wilcoxon(a, b, method="exact").pvalue)


@pytest.mark.parametrize("seed", SEEDS)
def test_mann_whitney(seed):
    a, b = draw(seed, 3 + seed), draw(seed + 100, 4 + seed % 4 if seed < 6 else 12) + seed % 3
    found = per_instance(runs_of(a=a, b=b), control="a").row(0, named=True)
    method = stats.PermutationMethod() if seed % 2 and seed < 6 else "auto"
    expected = stats.mannwhitneyu(b, a, method=method)
    assert found["p_value"] == pytest.approx(expected.pvalue)
    assert found["effect"] == pytest.approx(expected.statistic / (len(a) * len(b)))


@pytest.mark.parametrize("seed", SEEDS)
def test_welch(seed):
    a, b = draw(seed, 5 + seed), 2 * draw(seed + 100, 9)
    found = per_instance(runs_of(a=a, b=b), control="a", test="welch").row(0, named=True)
    p_value = stats.ttest_ind(a, b, equal_var=False).pvalue
    cohen = stats.ttest_ind(b, a).statistic * np.sqrt(1 / len(a) + 1 / len(b))
    assert found["p_value"] == pytest.approx(p_value)
    assert found["effect"] == pytest.approx(cohen * (1 - 3 / (4 * (len(a) + len(b)) - 9)))
    assert found["outcome"] == ("win" if p_value < 0.05 else "tie")


@pytest.mark.parametrize("seed", SEEDS)
def test_adjustments_against_their_definitions(seed):
    p = np.random.default_rng(seed).random(1 + seed) ** 3
    m, ordered, place = len(p), np.sort(p), np.argsort(np.argsort(p))
    definitions = {
        "holm": lambda i: max((m - j) * ordered[j] for j in range(i + 1)),
        "hochberg": lambda i: min((m - j) * ordered[j] for j in range(i, m)),
        "finner": lambda i: max(1 - (1 - ordered[j]) ** (m / (j + 1)) for j in range(i + 1)),
    }
    for method, definition in definitions.items():
        assert posthoc.adjusted(p, method) == pytest.approx([min(1, definition(i)) for i in place])


def test_all_pairs_agree_with_the_critical_difference():
    table = draw(0, (12, 5)) + 2 * np.arange(5)
    found = friedman(wide(**dict(zip("abcde", table.T, strict=True))), all_pairs=True)
    pairs = found.comparisons.to_dicts()
    apart = [found.mean_ranks[each["solver"]] - found.mean_ranks[each["against"]] for each in pairs]
    significant = [each["nemenyi"] < 0.05 for each in pairs]
    assert significant == [gap > found.critical_difference for gap in apart]
    assert 0 < sum(significant) < len(pairs) == 10
    assert found.comparisons["holm"].min() == pytest.approx(10 * found.comparisons["p_value"].min())


def test_bootstrap_intervals():
    values = 1000 + 20 * draw(0, 30)
    gaps = (values - 1000) / 10
    expected = stats.bootstrap([gaps], np.mean, method="percentile").confidence_interval
    of_runs = summary(runs_of(a=values).with_columns(best_known=1000), confidence=0.95)
    of_instances = ranking(wide(a=values, best_known=[1000] * 30))
    for found in (of_runs, of_instances):
        assert found["arpd"][0] == pytest.approx(gaps.mean())
        assert found.select("low", "high").row(0) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("test", ["friedman", "aligned", "quade"])
def test_an_instances_unit_and_sense_change_nothing(test):
    table = 1000 + 10 * draw(1, (12, 3))
    units = 10.0 ** np.arange(12) * (-1) ** np.arange(12)
    plain = load(wide(**dict(zip("abc", table.T, strict=True))))
    scaled = load(wide(**dict(zip("abc", table.T * units, strict=True)), maximize=units < 0))
    assert friedman(scaled, test=test).p_value == pytest.approx(friedman(plain, test=test).p_value)
    assert wilcoxon(scaled, "a", "b").r_plus == wilcoxon(plain, "a", "b").r_plus


@pytest.mark.parametrize("solvers", [2, 3, 20, 200])
def test_nemenyi(solvers):
    for z in (0, 0.5, 2, 4, 5):
        expected = stats.studentized_range.sf(z * 2**0.5, solvers, np.inf)
        assert posthoc.nemenyi_p(z, solvers) == pytest.approx(expected, rel=1e-5)
    bonferroni = solvers * (solvers - 1) * stats.norm.sf(15)
    assert posthoc.nemenyi_p(15, solvers) == pytest.approx(bonferroni, rel=1e-5, abs=0)
