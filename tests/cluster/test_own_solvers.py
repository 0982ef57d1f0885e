"""A user's own solvers in studies on a real local Ray."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import polars as pl
import psutil
import pytest

import permswarm
from permswarm import Algorithm, Program, RunError
from permswarm.cli.commands import app
from permswarm.cluster.actors.session import ray_session
from permswarm.cluster.store.status import read_status
from tests.cluster.tools import OwnStudy, assert_same_results, is_actor, stored, wait_for

pytestmark = pytest.mark.nodes


@pytest.fixture(scope="module", autouse=True)
def ray():
    with ray_session(None, 2):
        yield


def test_rows_do_not_depend_on_workers_and_migrants_take_effect(tmp_path):
    study = OwnStudy(tmp_path)
    study.release()
    one, two = (permswarm.run_study(study.path, tmp_path / str(k), workers=k) for k in (1, 2))
    assert_same_results(one, two)
    assert_same_results(one, study.undisturbed())
    runs, traces = stored(one)
    assert set(runs["evaluations"]) == {3000}
    row = runs.filter(solver="climb+apso").row(0, named=True)
    both = [f"{tmp_path}/own.py:climb", "apso"]
    again = permswarm.solve("tai15a", both, evaluations=3000, seed=row["seed"])
    assert again.solution == row["solution"]
    assert traces.filter(solver="climb+apso", island=0)["accepted"].any()
    assert permswarm.solve("tai15a", both, seconds=0.3).evaluations > 100


def test_each_failure_is_its_own_runs_and_status_shows_it(tmp_path, capsys):
    brake, folder = tmp_path / "brake", tmp_path / "out"
    brake.touch()

    def sound(run):
        while brake.exists():
            run.evaluate(np.arange(run.size))
        run.evaluate(np.arange(run.size))

    @numba.njit
    def spinning(run):
        total = run.evaluate(np.arange(run.size))
        while total > 0:
            total += np.random.random()

    solvers = {
        "raises": lambda run: 1 / 0,
        "invalid": lambda run: run.evaluate([0] * run.size),
        "hangs": Algorithm(spinning, silence=1),
        "rubbish": Program([sys.executable, "-S", "-c", "print('hello')"]),
        "sound": sound,
    }
    entries = [{"name": each, "label": label} for label, each in solvers.items()]
    study = {"instances": ["tai12a"], "solvers": entries, "budget": {"evaluations": 10**12}}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(permswarm.run_study, study, folder)
        try:
            wait_for(
                lambda: (folder / "manifest.json").exists() and read_status(folder)["failed"] == 4
            )
            app(["status", str(folder)], standalone_mode=False)
            # The actor with the spinning thread is replaced.
            actors = lambda: filter(is_actor, psutil.Process().children(recursive=True))  # noqa: E731
            wait_for(lambda: sum(each.cpu_percent(0.2) > 20 for each in actors()) <= 1, 30)
        finally:
            brake.unlink()
    shown = capsys.readouterr().out
    assert "(running" in shown
    assert "0 done, 1 running, 4 failed, 0 waiting" in shown
    with pytest.raises(RunError, match="4 of the runs failed"):
        running.result()
    errors = dict(stored(folder)[0].select("solver", "error").iter_rows())
    causes = {
        "raises": "ZeroDivision",
        "invalid": "repeats 0",
        "hangs": "hangs",
        "rubbish": "'hello'",
    }
    assert all(cause in errors[label] for label, cause in causes.items())
    after = read_status(folder)
    assert (errors["sound"], after["is_running"], after["done"]) == (None, False, 1)


def test_tuning_finds_a_functions_better_setting(tmp_path, capsys):
    OwnStudy(tmp_path).release()
    options = "--train tai12a --test tai15a --evaluations 500 --method grid --set swaps=9"
    options += f" --range swaps=1,9 --test-runs 2 --out {tmp_path}/tuned"
    app(["tune", f"{tmp_path}/own.py:climb", *options.split()], standalone_mode=False)
    assert 'own.py:climb", label = "climb-tuned", swaps = 1 }' in capsys.readouterr().out
    app(["solvers", f"{tmp_path}/own.py:climb"], standalone_mode=False)
    assert "parameters  swaps=1" in capsys.readouterr().out


def test_the_examples_are_compared_in_one_study_and_each_beats_chance(tmp_path):
    study = Path(__file__).parents[2] / "examples/own_solvers.toml"
    app(["run", str(study), "--out", str(tmp_path)], standalone_mode=False)
    runs, report = stored(tmp_path)[0], (tmp_path / "report.html").read_text()
    largest = runs.filter(instance="tai20a")
    assert set(largest["evaluations"]) == {4000}
    chance = np.mean(
        [permswarm.solve("tai20a", "random", evaluations=4000, seed=k).value for k in range(5)]
    )
    means = dict(largest.group_by("solver").agg(pl.mean("value")).iter_rows())
    for label in ("climb", "swarm", "annealer", "pymoo_ga"):
        assert means[label] < chance
        assert label in report
