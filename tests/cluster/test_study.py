import pytest

from permswarm.cluster.study.definition import Selection, load_study
from permswarm.cluster.study.plan import run_seed
from permswarm.cluster.study.study_file import built_in_studies
from permswarm.errors import InputError
from permswarm.solvers.budget import Budget

BASE = {"instances": ["tai12a"], "solvers": ["apso"], "budget": {"evaluations": "10*n"}}
TEXT = """
seed = 1
runs = 20
instances = ["tai15a", "my data/é.lop", { source = "ta011", objective = "flowtime" }]
solvers = ["apso-bi", { name = "apso", label = "chaud-é", w = 0.2, islands = { count = 2 } }]
budget = { evaluations = "1000*n**2" }
islands = { count = 4, topology = "global" }
"""


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\r\n")],
)
def test_a_study_file_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data/é.lop").write_text("3\n0 1 2\n3 0 4\n5 6 0\n")
    (tmp_path / "s.toml").write_text(TEXT, encoding=encoding, newline=newline)
    study = load_study(tmp_path / "s.toml")
    assert list(study.instances) == ["tai15a", "é", "ta011"]
    assert study.instances["ta011"].problem.objective == "flowtime"
    plan = study.cells()["é", "chaud-é"]
    assert (plan.budget, plan.solvers[0].w) == (Budget(9000), 0.2)
    assert (plan.islands.count, plan.islands.topology) == (2, "global")


def test_an_entrys_budget_replaces_the_general_one():
    study = load_study(
        {
            "instances": ["tai12a", {"source": "ta001", "budget": {"seconds": 2, "target": 1278}}],
            "solvers": ["apso", {"name": "random", "budget": {"evaluations": 5}}],
            "budget": {"evaluations": 100},
        }
    )
    assert [plan.budget for plan in study.cells().values()] == [
        Budget(100),
        Budget(5),
        Budget(seconds=2, target=1278),
        Budget(5, target=1278),
    ]


def test_one_flow_shop_can_be_studied_under_both_objectives():
    both = ["ta001", {"source": "ta001", "objective": "flowtime"}]
    assert list(load_study(BASE | {"instances": both}).instances) == ["ta001", "ta001-flowtime"]


def test_islands_may_run_different_solvers():
    entry = {"islands": {"solvers": ["apso", {"name": "pso-rk", "w": 0.5}]}}
    plan = load_study(BASE | {"solvers": [entry]}).cells()["tai12a", "apso+pso-rk"]
    assert (plan.islands.count, plan.solvers[1].w) == (2, 0.5)


def test_a_selection_does_not_load_what_it_leaves_out():
    whole = BASE | {"instances": ["missing.tsp", "tai12a"], "solvers": ["apso", "random"]}
    study = load_study(whole, Selection(3, ["tai12a"], ["random"]))
    assert (study.runs, list(study.cells())) == (3, [("tai12a", "random")])
    with pytest.raises(InputError, match="did you mean 'tai12a'"):
        load_study(whole, Selection(instances=["tai12"]))


def test_seeds_differ_and_never_change():
    assert len({run_seed(s, i, r) for s in (1, 2) for i in "ab" for r in range(50)}) == 200
    # The first six bytes of `printf 1/tai15a/0 | sha256sum`.
    assert run_seed(1, "tai15a", 0) == 0xABC54C996F98


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"run": 3}, "did you mean 'runs'"),
        ({"runs": 0}, "runs = 0 is not allowed"),
        ({"runs": "5"}, "valid integer"),
        ({"instances": "tai12a"}, "valid list"),
        ({"instances": ["tai12a", "tai12a"]}, "two instances are called"),
        ({"instances": [{"sorce": "tai12a"}]}, "did you mean 'source'"),
        ({"instances": [5]}, "an instance is a name"),
        ({"instances": ["hankim10"], "solvers": ["ga"]}, "ga cannot solve"),
        ({"solvers": []}, "at least 1"),
        ({"solvers": ["aspo"]}, "did you mean 'apso'"),
        ({"solvers": ["apso", "apso"]}, "label"),
        ({"solvers": [{"name": "apso", "particle": 3}]}, "did you mean 'particles'"),
        ({"solvers": [{"name": "apso", "lable": "x"}]}, "did you mean 'label'"),
        ({"solvers": [{"w": 1}]}, "needs a `name"),
        ({"budget": {}}, "there is no budget"),
        ({"budget": {"evals": 5}}, "did you mean 'evaluations'"),
        ({"budget": {"evaluations": "9**9**9"}}, "at most 1e18"),
        ({"budget": {"evaluations": True}}, "evaluations = True"),
        ({"islands": {"count": 2, "topology": "rings"}}, "did you mean 'ring'"),
        ({"islands": {"count": 500}}, "cannot be shared by 500 islands"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load_study(BASE | change)


def test_bad_toml_gives_its_line(tmp_path):
    (tmp_path / "s.toml").write_text('runs = 1\ninstances = ["C:\\data\\x.tsp"]\n')
    with pytest.raises(InputError, match=r"line 2.*single quotes"):
        load_study(tmp_path / "s.toml")


@pytest.mark.parametrize("name", built_in_studies())
def test_built_in_studies_are_valid(name, shared, monkeypatch):
    monkeypatch.setenv("PERMSWARM_DATA", str(shared / "instances"))
    study = load_study(name)
    for instance, figures in study.published.items():
        assert instance in study.instances
        assert figures.keys() <= study.solvers.keys()
