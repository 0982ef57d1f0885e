"""Published values, met to a relative 1e-4 or to the digits that were printed."""

import io

import numpy as np
import polars as pl
import pytest

from permswarm.analysis import friedman, load, wilcoxon
from permswarm.analysis.stats import omnibus, posthoc
from tests.analysis.studies import TABLE_3, wide

GARCIA = ["PDFC", "NNEP", "IS-CHC+1NN", "FH-GBML"]


def close(expected):
    return pytest.approx(expected, rel=1e-4, abs=0)


def by_solver(found, column, solvers):
    values = dict(found.comparisons.select("solver", column).rows())
    return [values[solver] for solver in solvers]


@pytest.fixture(scope="module")
def garcia(shared):
    return load(shared / "garcia2010.csv", maximize=True)


@pytest.fixture(scope="module")
def garcia_floats(shared):
    return -pl.read_csv(shared / "garcia2010.csv").select(GARCIA).to_numpy()


def test_garcia_friedman_and_its_adjustments(garcia):
    found = friedman(garcia)
    assert found.control == "PDFC"
    assert [found.mean_ranks[s] for s in GARCIA] == close([1.770833, 2.479167, 2.479167, 3.270833])
    assert (found.statistic, found.p_value) == close((16.361345, 9.560512e-4))
    for column, expected in {
        "z": [1.900658, 1.900658, 4.024922],
        "p_value": [0.05734685, 0.05734685, 5.699412e-5],
        "holm": [0.11469, 0.11469, 1.70982e-4],
        "hochberg": [0.05734685, 0.05734685, 1.70982e-4],
        "finner": [0.08477, 0.08477, 1.70973e-4],
    }.items():
        assert by_solver(found, column, GARCIA[1:]) == close(expected)
    assert by_solver(found, "finner", ["FH-GBML"]) == pytest.approx([1.70973e-4], rel=1e-5)
    assert friedman(garcia, all_pairs=True).critical_difference == close(0.957422)


@pytest.mark.parametrize(
    ("test", "tie_correction", "expected"),
    [
        ("friedman", False, (16.225, 0.001019673)),
        ("iman-davenport", False, (6.690722, 4.970003e-4)),
        ("iman-davenport", True, (6.763480, 4.584613e-4)),
        ("quade", True, (11.767102, 2.579838e-6)),
    ],
)
def test_garcia_statistics(garcia, test, tie_correction, expected):
    found = friedman(garcia, test=test, tie_correction=tie_correction)
    assert (found.statistic, found.p_value) == close(expected)


def test_garcia_quade_comparisons(garcia):
    found = friedman(garcia, test="quade")
    assert [found.mean_ranks[s] for s in GARCIA] == close([1.388333, 2.538333, 2.591667, 3.481667])
    assert by_solver(found, "p_value", GARCIA[1:]) == close([0.02751561, 0.02109140, 6.016957e-5])
    assert by_solver(found, "finner", GARCIA[1:]) == close([0.03146969, 0.03146969, 1.804978e-4])


def test_garcia_aligned_ranks_keep_the_ties_that_integers_have(garcia):
    found = friedman(garcia, test="aligned")
    expected = [29.354167, 46.770833, 46.958333, 70.916667]
    assert [found.mean_ranks[solver] for solver in GARCIA] == close(expected)
    assert found.statistic == close(22.267109)


def test_garcia_aligned_ranks_as_published_with_ties_broken_by_rounding(garcia_floats):
    found = omnibus.aligned(garcia_floats)
    assert found.scores == close([29.333333, 46.791667, 46.979167, 70.895833])
    assert found.statistic == close(22.260048)
    raw = [
        posthoc.two_sided(z) for z in (found.scores[1:] - found.scores[0]) / found.standard_error
    ]
    assert raw == close([0.02993014, 0.02821170, 2.360268e-7])
    assert posthoc.adjusted(raw, "finner") == close([0.04201766, 0.04201766, 7.080802e-7])


@pytest.mark.parametrize(
    ("rival", "expected"),
    [
        ("NNEP", (236, 64, 0.01398515)),
        ("IS-CHC+1NN", (245, 55, 0.00663356)),
        ("FH-GBML", (281.5, 18.5, 0.00017173)),
    ],
)
def test_garcia_wilcoxon(garcia, rival, expected):
    found = wilcoxon(garcia, "PDFC", rival, method="asymptotic")
    assert (found.r_plus, found.r_minus, found.p_value) == close(expected)


STAC = wide(A=[3, 4, 5, 6, 1, 5], B=[4, 3, 2, 1, 2, 6], C=[4, 3, 5, 6, 3, 7])


@pytest.mark.parametrize(
    ("test", "ranks", "statistic", "p_value"),
    [
        ("iman-davenport", [1.8333, 1.6667, 2.5], 1.2068965517, 0.3392),
        ("aligned", [9.3333, 6.1667, 13], 3.7024551118, 0.1570),
        ("quade", [1.9286, 1.4762, 2.5952], 2.3137417219, 0.1493),
    ],
)
def test_stac_with_many_ties(test, ranks, statistic, p_value):
    found = friedman(STAC, test=test, tie_correction=False)
    assert [found.mean_ranks[solver] for solver in "ABC"] == close(ranks)
    assert found.statistic == close(statistic)
    assert round(found.p_value, 4) == p_value


def test_stac_friedman():
    found = friedman(STAC)
    assert (found.statistic, found.control) == (close(2.8), "B")
    assert friedman(STAC, tie_correction=False).statistic == close(2.333333)
    assert by_solver(found, "p_value", "CA") == close([0.148915, 0.772830])
    assert by_solver(found, "finner", "CA") == close([0.275654, 0.772830])


@pytest.mark.parametrize("divisor", [1, 1000])
def test_demsar_wilcoxon_with_zeros(divisor):
    a = np.array([763, 599, 954, 628, 882, 936, 661, 583, 775, 1000, 940, 619, 972, 957])
    b = np.array([768, 591, 971, 661, 888, 931, 668, 583, 838, 1000, 962, 666, 981, 978])
    results = load(wide(a=a / divisor, b=b / divisor), scale="raw")
    for zeros, smaller, p_value in [
        ("zsplit", 12, 0.01096850),
        ("wilcox", 6.5, 0.01075713),
        ("pratt", 10.5, 0.01079196),
    ]:
        found = wilcoxon(results, "a", "b", zeros=zeros, method="asymptotic")
        assert (found.r_minus, found.p_value) == close((smaller, p_value))
    found = wilcoxon(results, "a", "b")
    assert (found.r_plus, found.p_value, found.method) == (93, 0.0078125, "exact")


def test_baioletti_table_3():
    table = pl.read_csv(io.StringIO(TABLE_3))
    found, solvers = friedman(table), table.columns[1:]
    assert round(found.statistic, 2) == 68.65
    ranks = [found.mean_ranks[solver] for solver in solvers]
    assert ranks == pytest.approx([3.78, 2.06, 3.28, 1.125, 5.625, 5.125], abs=0.005)
    solvers.remove(found.control)
    finner = by_solver(found, "finner", solvers)
    assert finner == pytest.approx([1.0e-4, 0.156, 1.4e-3, 5.1e-11, 3.7e-9], rel=0.02, abs=0)


def test_nemenyi_quantiles():
    expected = [1.9600, 2.3437, 2.5690, 2.7278, 2.8497, 2.9483, 3.0309, 3.1017, 3.1637]
    assert [posthoc.nemenyi_quantile(k, 0.05) for k in range(2, 11)] == close(expected)


def test_finner_keeps_tiny_and_certain_p_values():
    assert posthoc.adjusted([1.0, 1e-20], "finner") == close([1.0, 2e-20])
