import numpy as np
import pytest

from permswarm.cluster.store.manifest import describe, has_changed, merged
from permswarm.cluster.study.definition import Selection, load_study
from permswarm.errors import InputError

BASE = {"instances": ["tai12a", "tai15a"], "budget": {"evaluations": 300}}


def study_of(*solvers, selection=None, **keys):
    return load_study(BASE | {"solvers": list(solvers)} | keys, selection)


def test_lists_give_every_combination_and_are_selected_by_stem_or_label():
    entry = {"name": "pso-rk", "w": np.array([0.5, 1]), "bounds": ["none", "clamp"], "c1": 2}
    solvers = {label: each.solvers[0] for label, each in study_of(entry).solvers.items()}
    assert {label: (each.w, each.bounds, each.c1) for label, each in solvers.items()} == {
        f"pso-rk w={w} bounds={bounds}": (w, bounds, 2)
        for w in (0.5, 1)
        for bounds in ("none", "clamp")
    }
    assert len(study_of(entry, "ga", selection=Selection(solvers=["pso-rk"])).solvers) == 4
    one = ["pso-rk w=1 bounds=none"]
    assert list(study_of(entry, selection=Selection(solvers=one)).solvers) == one


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"w": []}, "the sweep of w lists no value"),
        ({"w": [1, 1.0]}, "has apso w=1 twice"),
        ({"w": [0.1, "high"]}, "w"),
        ({"ww": [1, 2]}, "unknown parameter 'ww'"),
        ({"w": range(200), "c1": range(200)}, "up to 10,000 settings"),
        ({"w": {"tai12a": 0.1}}, "no value for the instance 'tai15a'"),
        ({"w": {"tai12a": 0.1, "tai15a": -1}}, "apso on tai15a: .*w"),
        ({"w": {}}, "w"),
        ({"reading_of": "ga"}, "reading_of 'ga', which has no published figure"),
    ],
)
def test_a_wrong_entry_names_its_cause(entry, message):
    with pytest.raises(InputError, match=message):
        study_of({"name": "apso"} | entry)


def test_other_readings_share_the_published_figures():
    entry = {"name": "pso-rk", "label": "mine", "reading_of": "ga"}
    study = study_of(entry, published={"tai12a": {"ga": {"mean": 3}}}, published_runs=50)
    assert study.published["tai12a"] == {
        "ga": {"mean": 3, "runs": 50},
        "mine": {"mean": 3, "runs": 50, "other_reading": 1},
    }


def test_a_table_may_grow_but_not_change_where_it_has_run(tmp_path):
    def described(**values):
        return describe(study_of({"name": "apso", "w": values}, instances=list(values)))

    old, begun = described(tai12a=0.1), [("tai12a", "apso")]
    del old["study"]["solvers"]["apso"]["parameters"]["generators"]  # as if it were new
    grown = merged(old, described(tai15a=0.3, tai12a=0.1), begun, tmp_path)
    assert not has_changed(old, grown, "tai12a", "apso")
    with pytest.raises(InputError, match=r"w\.tai12a was 0.1 and is now 0.2"):
        merged(old, described(tai12a=0.2), begun, tmp_path)
