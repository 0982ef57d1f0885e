import io
import json

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from permswarm.analysis import friedman, load, summary
from permswarm.errors import InputError
from tests.analysis.studies import TABLE_3, run_row, simulated, wide, write_folder, write_part

WIDE = pl.read_csv(io.StringIO(TABLE_3))
LONG = WIDE.unpivot(index="instance", variable_name="solver")


def workbook(path):
    book = openpyxl.Workbook()
    for row in [WIDE.columns, *WIDE.rows()]:
        book.active.append(row)
    book.save(path)


SAVED = {
    "long.csv": lambda path: LONG.sample(fraction=1, shuffle=True, seed=1).write_csv(path),
    "long.parquet": lambda path: LONG.with_columns(run=0).write_parquet(path),
    "long.arrow": lambda path: LONG.cast({"solver": pl.Categorical}).write_ipc(path),
    "wide.arrows": WIDE.write_ipc_stream,
    "wide.xlsx": workbook,
    "german.csv": lambda path: path.write_text(
        TABLE_3.replace(",", ";").replace(".", ","), "utf-16", newline="\r\n"
    ),
    "pandas.csv": lambda path: WIDE.with_row_index("").write_csv(path),
    "unnamed.csv": lambda path: path.write_text(TABLE_3.removeprefix("instance")),
    "averaged.csv": lambda path: path.write_text(TABLE_3 + "Average,1,2,3,4,5,6\n"),
    "headed.csv": lambda path: LONG.rename(
        {"instance": "Dataset", "solver": "Algorithm"}
    ).write_csv(path),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_gives_the_same_however_it_is_saved(tmp_path, name):
    SAVED[name](tmp_path / name)
    found, expected = (summary(each).sort("instance", "solver") for each in (tmp_path / name, WIDE))
    assert_frame_equal(found, expected, check_exact=True)


def test_row_order_changes_nothing(tmp_path):
    runs = load(simulated(tmp_path, ["b", "a", "c"], instances=3)).runs.with_columns(
        pl.col("value") / 7
    )
    one, other = (runs.drop("run").sample(fraction=1, shuffle=True, seed=seed) for seed in (1, 2))
    assert_frame_equal(
        summary(one, confidence=0.9), summary(other, confidence=0.9), check_exact=True
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no results"),
        ("instance,a,b\n", "holds no results"),
        ("instance,a,b\nx,1,2\ny,3,oops\n", "line 3: expected a number under 'b'"),
        ("instance,a,b\nx,1,inf\n", "line 2"),
        ("instance,a,b\nx,1,2,3\n", "line 2: the row is longer"),
        ("instance,a,a\nx,1,2\n", "2 columns named 'a'"),
        ("instance,a,b\n,1,2\nx,1,2\n", "line 2: the instance has no name"),
        ("a,b,c\n1,2,3\n", "no column named instance"),
        ("x,1,2\ny,3,4\n", "not a header"),
        ("instance,solver,length,width\nx,a,1,2\n", "no column named value"),
        ("instance,value\nx,1\n", "no column named solver"),
        ("instance,solver,run,value\nx,a,1,5\nx,a,1,6\n", "line 3: run 1 of a on x is given twice"),
        ("instance,maximize,a\nx,perhaps,1\n", "write true or false"),
        ("instance,maximize,a\nx,true,1\nx,false,2\n", "both maximised and minimised"),
        ("PAR1 and no more", "cannot read"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "t.csv")


def test_summary_by_hand(tmp_path):
    rows = [run_row("low", "a", run, value, best_known=100) for run, value in enumerate([110, 130])]
    rows += [run_row("low", "b", run, 105, best_known=100) for run in range(2)]
    rows += [
        run_row("high", solver, run, value + run, maximize=True)
        for solver, value in (("a", 199), ("b", 149))
        for run in range(2)
    ]
    published = {"low": {"a": {"mean": 118}, "b": {"arpd": 4.5}}}
    found = summary(write_folder(tmp_path, rows, published=published)).to_dict(as_series=False)
    assert found["best"] == [110, 105, 200, 150]
    assert found["mean"] == [120, 105, 199.5, 149.5]
    assert found["sd"] == pytest.approx([200**0.5, 0, 0.5**0.5, 0.5**0.5])
    assert found["arpd"] == [20, 5, None, None]
    assert found["arpd_study"] == pytest.approx([100 / 7, 0, 0.25, 25.25])
    assert found["rank"] == [2, 1, 1, 2]
    assert found["published_mean"] == [118, None, None, None]
    assert found["published_arpd"] == [None, 4.5, None, None]


def test_ties_survive_rounding_and_large_integers_stay_apart():
    runs = pl.DataFrame({"instance": "x", "solver": list("aabb"), "value": [0.1, 0.7, 0.3, 0.5]})
    assert summary(runs)["rank"].to_list() == [1.5, 1.5]
    assert summary(wide(a=[10**13], b=[10**13 + 1]))["rank"].to_list() == [1, 2]


def test_failed_infeasible_and_missing_runs_are_named(tmp_path):
    rows = [run_row(i, s, run, 5 + run) for i in "xyz" for s in "ab" for run in range(2)][:-2]
    rows[0] |= {"value": None, "error": "Traceback\nValueError: boom"}
    rows[2] |= {"value": None}
    del rows[4]
    found = friedman(write_folder(tmp_path, rows))
    assert found.instances == ["x", "y"]
    notes = " ".join(found.notes)
    for part in [
        "Failed runs are left out: a on x (1 of 2). One error reads: ValueError: boom",
        "flatters their solver: b on x (1 of 2)",
        "Missing runs: a on y (1 of 2) and b on z (all)",
        "a solver lacks them: z",
    ]:
        assert part in notes


def test_a_repeated_run_replaces_its_failure(tmp_path):
    write_folder(tmp_path, [run_row("x", "a", 0, None, error="lost")])
    write_part(tmp_path, "runs", 1, [run_row("x", "a", 0, 7)])
    assert (load(tmp_path).runs["value"].to_list(), load(tmp_path).notes) == ([7], [])


def test_a_table_takes_its_senses_from_a_folder(tmp_path):
    folder = simulated(tmp_path, ["a", "b"], instances=2)
    mine = pl.DataFrame({"instance": ["i0", "i1"], "mine": [1001, 2999]})
    for sources in ([folder, mine], [mine, folder]):
        assert friedman(sources).mean_ranks == {"mine": 1, "a": 2, "b": 3}


def test_folders_that_share_a_label_stay_apart(tmp_path):
    old, new = (simulated(tmp_path / name, ["a"], instances=2) for name in ("old", "new"))
    assert load(old, new, new).solvers == ["a (old)", "a (new)"]
    early = summary(load(old, new).at(evaluations=100))
    assert early["mean"].to_list()[:2] == [summary(load(old).at(evaluations=100))["mean"][0]] * 2
    manifest = json.loads((new / "manifest.json").read_text())
    manifest["study"]["instances"]["i1"]["digest"] = "other"
    (new / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="i1 has other data"):
        load(old, new)


def test_costs_are_compared_as_gaps_and_scores_as_given():
    scores, costs = wide(a=[0.5, 99], b=[0.6, 150]), wide(a=[50, 9000], b=[60, 9500])
    found = [friedman(each).scale for each in (scores, costs, load(scores, scale="gap"))]
    assert found == ["raw", "gap", "gap"]


def test_a_damaged_folder_is_explained(tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        load(tmp_path)
    part = write_folder(tmp_path, [run_row("x", "a", 0, 1)]) / "runs" / "000000.arrow"
    part.write_bytes(part.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"000000\.arrow is damaged"):
        load(tmp_path)
    (tmp_path / "manifest.json").write_text('{"format_version": 1, "study": []}')
    with pytest.raises(InputError, match=r"manifest\.json is damaged"):
        load(tmp_path)
