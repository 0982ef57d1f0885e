"""What Ray costs: scaling from one worker to two, linked islands, and many short runs.

Times are wall times on actors that have already started. Run it on an idle machine.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl
import psutil

from permswarm.cluster.actors.backlog import Progress
from permswarm.cluster.actors.session import ray_session
from permswarm.cluster.running import Runner
from permswarm.cluster.store.folder import open_store
from permswarm.cluster.study.definition import load_study
from permswarm.cluster.study.plan import RunPlan
from permswarm.problems.problem import Problem

SWARMS = ["apso", "apso-i", "apso-b", "apso-bi", "pso-rk", "pso-rki"]
WARM_UP = {"runs": 4, "instances": ["tai20a", "ta011"], "solvers": SWARMS}


def timed(
    runner: Runner,
    study: dict[str, Any],
    folder: Path,
    report: Callable[[Progress], None] | None = None,
) -> float:
    loaded = load_study(study)
    with open_store(folder) as store:
        started = time.perf_counter()
        runner.complete(loaded, store, report)
        store.raise_if_any_failed(loaded)
        return time.perf_counter() - started


def warm_up(runner: Runner, folder: Path) -> None:
    timed(runner, WARM_UP | {"budget": {"seconds": 0.1}}, folder)


def _run_plainly(plan: RunPlan, problem: Problem) -> None:
    plan.new_swarm(problem, 0).advance()


def timed_without_ray(processes: Executor, study: dict[str, Any]) -> float:
    loaded = load_study(study)
    plans = [
        loaded.repetition(p, run) for p in loaded.cells().values() for run in range(loaded.runs)
    ]
    problems = [loaded.instances[plan.instance].problem for plan in plans]
    started = time.perf_counter()
    list(processes.map(_run_plainly, plans, problems))
    return time.perf_counter() - started


def scaling(folder: Path, size: float) -> None:
    """Virtual cores change their speed from minute to minute, so the set-ups take turns."""
    study = WARM_UP | {"runs": round(5 * size), "budget": {"evaluations": "2000*n**2"}}
    wall = {"1 worker": 0.0, "2 workers": 0.0, "2 plain processes": 0.0}
    with (
        ray_session(None, 3),
        Runner(1, None) as one,
        Runner(2, None) as two,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as plain,
    ):
        warm_up(one, folder / "warm-1")
        warm_up(two, folder / "warm-2")
        timed_without_ray(plain, WARM_UP | {"budget": {"seconds": 0.1}})
        for turn in range(3):
            wall["1 worker"] += timed(one, study, folder / f"one-{turn}")
            wall["2 workers"] += timed(two, study, folder / f"two-{turn}")
            wall["2 plain processes"] += timed_without_ray(plain, study)
    for name, seconds in wall.items():
        print(f"{name}: {seconds:.1f} s, {wall['1 worker'] / seconds:.2f}x one worker")


def islands(folder: Path, size: float) -> None:
    evaluations = round(2_000_000 * size)
    study = {
        "instances": ["tai40a"],
        "solvers": ["apso-bi"],
        "budget": {"evaluations": evaluations},
    }
    wall = dict.fromkeys(["none", "ring", "global"], 0.0)
    with Runner(2, None) as runner:
        warm_up(runner, folder / "warm")
        for seed in range(3):
            for topology in wall:
                linked = study | {"seed": seed, "islands": {"count": 2, "topology": topology}}
                wall[topology] += timed(runner, linked, folder / f"{topology}-{seed}")
    for topology, seconds in wall.items():
        rate, share = 3 * evaluations / seconds, wall["none"] / seconds
        print(f"2 islands, {topology}: {rate:,.0f} evaluations a second, {share:.1%} of unlinked")


def short_runs(folder: Path, size: float) -> None:
    """500 evaluations are about 1 ms in the kernel; set-up and traces come on top."""
    runs = round(20_000 * size)
    study = {"runs": runs, "instances": ["tai12a"], "solvers": ["apso"]}
    driver, memory = psutil.Process(), {}

    def note_memory(progress: Progress) -> None:
        memory[min(3, 4 * progress.done // runs)] = driver.memory_info().rss / 2**20

    with Runner(2, None) as runner:
        warm_up(runner, folder / "warm")
        cpu = time.process_time()
        wall = timed(runner, study | {"budget": {"evaluations": 500}}, folder / "out", note_memory)
        cpu = time.process_time() - cpu
    each = pl.read_ipc(folder / "out/runs/*.arrow")["seconds"].sum() / runs
    files = list(folder.glob("out/*/*.arrow"))
    megabytes = sum(path.stat().st_size for path in files) / 2**20
    print(f"{runs} runs of {1000 * each:.2f} ms: {runs / wall:.0f} a second")
    print(f"{len(files)} files, {megabytes:.0f} MB; driver CPU {1000 * cpu / runs:.2f} ms a run")
    print("driver memory after each quarter:", ", ".join(f"{mb:.0f} MB" for mb in memory.values()))


def round_trips(folder: Path, size: float) -> None:
    """Runs that are too long to be batched cost the driver one call each."""
    runs = round(60 * size)
    study = {"runs": runs, "instances": ["tai40a"], "solvers": ["apso"], "budget": {"seconds": 0.3}}
    with Runner(2, None) as runner:
        warm_up(runner, folder / "warm")
        cpu = time.process_time()
        timed(runner, study, folder / "out")
        print(f"driver CPU {1000 * (time.process_time() - cpu) / runs:.1f} ms a call")


def main() -> None:
    parts = {part.__name__: part for part in (scaling, islands, short_runs, round_trips)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--size", type=float, default=1.0, help="scales the amount of work")
    options = parser.parse_args()
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), options.size)


if __name__ == "__main__":
    main()
