"""64 actors on 4 nodes of this machine. The objective sleeps, so that two cores can carry them.

The ideal rate has every actor asleep all the time. Times are on actors that have already started.
"""

import argparse
import contextlib
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import permswarm
from benchmarks.cluster import timed
from permswarm.cluster.running import Runner
from permswarm.jit import Ints
from tests.cluster.nodes import Cluster


def nap(order: Ints, seconds: float) -> float:
    time.sleep(seconds)
    return float(abs(order[1:] - order[:-1]).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=4)
    parser.add_argument("--cpus", type=int, default=16, help="of each node")
    parser.add_argument("--nap", type=float, default=0.5, help="seconds an evaluation")
    parser.add_argument("--seconds", type=float, default=120, help="the ideal time of each test")
    parser.add_argument("--only", default="", help="a word of a test's name, such as ring")
    options = parser.parse_args()
    actors, each = options.nodes * options.cpus, round(options.seconds / options.nap)
    problem = permswarm.PermutationProblem(nap, 50, data=options.nap)

    def study(runs: int, evaluations: int, **islands: Any) -> dict[str, Any]:
        solver = {"name": "memetic", "islands": islands}
        budget = {"evaluations": evaluations}
        return {"runs": runs, "instances": [problem], "solvers": [solver], "budget": budget}

    tests = {
        "a study of 10 runs an actor": study(10 * actors, each // 10),
        "one run, a ring": study(1, actors * each, count=actors, topology="ring"),
        "one run, global": study(1, actors * each, count=actors, topology="global"),
    }
    cluster = Cluster(options.cpus, seconds_between_health_checks=30)
    with contextlib.closing(cluster), tempfile.TemporaryDirectory() as out:
        cluster.start_head(jobs=False)
        os.environ.update(cluster.client_env)
        with Runner(None, cluster.address) as runner:
            # Node by node: two cores cannot start all actors within Ray's time limit.
            for node in range(options.nodes):
                if node:
                    cluster.start_worker(f"127.0.0.{2 + node}")
                count, started = (node + 1) * options.cpus, 0
                warm_up = study(1, 1, count=count, topology="none") | {"budget": {"seconds": 3}}
                # Twice with all of them, so that each has also loaded its kernels.
                while started < 2:
                    timed(runner, warm_up, Path(tempfile.mkdtemp(dir=out)))
                    started += len(cluster.actors(f"127.0.0.{2 + node}")) == options.cpus
            timed(runner, study(2 * actors, 6), Path(out, "warm"))
            timed(runner, study(1, 12 * actors, count=actors, interval=3), Path(out, "linked"))
            for name in [name for name in tests if options.only in name]:
                cpu = time.process_time()
                wall = timed(runner, tests[name], Path(out, name))
                busy = (time.process_time() - cpu) / wall
                print(f"{name}: {options.seconds / wall:.1%} of ideal; driver {busy:.1%} of a core")


if __name__ == "__main__":
    main()
