import itertools
import runpy
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_weighted_tardiness_ends_where_no_exchange_of_two_jobs_helps():
    example = runpy.run_path(str(EXAMPLES / "weighted_tardiness.py"), run_name="__main__")
    result = example["result"]

    def tardiness(order):
        late = np.cumsum(example["durations"][order]) - example["due_dates"][order]
        return example["weights"][order] @ np.maximum(late, 0)

    assert tardiness(result.solution) == result.value
    for i, j in itertools.combinations(range(40), 2):
        order = list(result.solution)
        order[i], order[j] = order[j], order[i]
        assert tardiness(order) >= result.value


def test_subset_selection_finds_the_optimum_of_a_full_enumeration():
    example = runpy.run_path(str(EXAMPLES / "subset_selection.py"), run_name="__main__")
    reaches, result = example["reaches"], example["result"]
    best = max(
        reaches[list(four)].any(axis=0).sum() for four in itertools.combinations(range(30), 4)
    )
    assert (result.value, sum(result.solution)) == (best, 4)


def test_max_cut_ends_where_no_node_gains_by_moving():
    example = runpy.run_path(str(EXAMPLES / "max_cut.py"), run_name="__main__")
    edges, side = example["edges"], np.array(example["result"].solution)
    is_cut = side[edges[:, 0]] != side[edges[:, 1]]
    assert is_cut.sum() == example["result"].value
    assert np.bincount(edges.ravel(), np.repeat(1 - 2 * is_cut, 2)).max() <= 0
