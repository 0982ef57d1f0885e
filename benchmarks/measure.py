"""What the benchmarks share: the instance folder, CPU timing, and the peer libraries."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from permswarm.jit import Ints, kernel
from permswarm.problems.problem import Problem
from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import make_solver
from permswarm.solvers.search import Search, evaluate, new_search
from permswarm.solvers.swarm import Swarm

SHARED = Path(__file__).resolve().parents[2] / "shared"
os.environ.setdefault("PERMSWARM_DATA", str(SHARED / "instances"))


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def timed_run(
    problem: Problem, solver: str, evaluations: int, seed: int = 1, **settings: Any
) -> tuple[Swarm, float]:
    """Run to an evaluation budget, and give the CPU time without compilation."""
    Swarm(problem, make_solver(solver, settings), seed, Budget(1)).advance()
    started = time.process_time()
    swarm = Swarm(problem, make_solver(solver, settings), seed, Budget(evaluations))
    swarm.advance()
    return swarm, time.process_time() - started


@kernel
def _evaluate_in_turn(search: Search, solutions: Ints, rounds: int) -> None:
    for _ in range(rounds):
        for i in range(len(solutions)):
            evaluate(search, solutions[i])


def bare_rate(problem: Problem, seconds: float = 0.5) -> float:
    """Give the evaluations a CPU second of a loop over 100 random solutions that does no more."""
    rng, search = np.random.default_rng(0), new_search(problem, 0)
    solutions = rng.random((100, problem.size)).argsort().astype(np.int32)
    if problem.binary:
        solutions %= 2
    _evaluate_in_turn(search, solutions, 1)
    trial = cpu_seconds(lambda: _evaluate_in_turn(search, solutions, 10)) / 10
    rounds = 1 + int(seconds / trial)
    return 100 * rounds / cpu_seconds(lambda: _evaluate_in_turn(search, solutions, rounds))


def peer(name: str, instance: str, seconds: float, seed: int = 1) -> dict[str, Any]:
    """Run a peer library with the Python that PEERS_PYTHON names; see `peers.py --help`."""
    path = next(
        p
        for p in (SHARED / "instances").rglob(f"{instance}.*")
        if p.suffix in (".tsp", ".dat") and p.stem == instance
    )
    python = os.environ.get("PEERS_PYTHON", sys.executable)
    command = [
        python,
        SHARED / "bin/peers.py",
        name,
        path,
        f"--seconds={seconds}",
        f"--seed={seed}",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{name} failed; set PEERS_PYTHON to a Python that has it:\n{done.stderr}")
    return json.loads(done.stdout)
