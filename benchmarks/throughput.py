"""Evaluations a CPU second of every solver, beside a bare objective loop and peer libraries."""

import argparse
import statistics

import permswarm
from benchmarks.measure import bare_rate, peer, timed_run
from permswarm.cli.output import print_table
from permswarm.solvers.registry import SOLVERS, solver_class

INSTANCES = ("kroA100", "tai40a", "hankim500")
PEERS = {"pygmo": ("kroA100", "tai40a"), "pymoo": ("kroA100", "tai40a")}
# solver, instance, what it is compared with
RATIOS = [
    ("pso-rk", "kroA100", "pygmo"),
    ("pso-rk", "tai40a", "pygmo"),
    ("forma-pos", "tai40a", "bare objective"),
    ("ga", "tai40a", "bare objective"),
    ("forma-pos", "tai40a", "pymoo"),
    ("ga", "tai40a", "pymoo"),
]
GROWTH = ("kroA100", "kroA200", "pcb442", "pr1002")


def rate(problem: permswarm.Problem, solver: str, seconds: float) -> float:
    """Measure a whole run whose evaluation budget is chosen to last about `seconds`."""
    evaluations = 2000
    while (spent := timed_run(problem, solver, evaluations)[1]) < seconds / 2:
        evaluations = int(evaluations * min(30, seconds / spent))
    return evaluations / spent


def measure_rates(solvers: list[str], seconds: float, peers: bool) -> dict[tuple[str, str], float]:
    rates = {}
    for instance in INSTANCES:
        problem = permswarm.load(instance)
        rates["bare objective", instance] = bare_rate(problem, seconds)
        for solver in solvers:
            if solver_class(solver).accepts(problem):
                rates[solver, instance] = rate(problem, solver, seconds)
        for name in PEERS if peers else ():
            if instance in PEERS[name]:
                found = peer(name, instance, seconds)
                rates[name, instance] = found["evaluations"] / found["cpu_seconds"]
    return rates


def print_against_ants() -> None:
    """A set-based swarm speeds up as it converges, so this takes the paper's budget."""
    problem, spent = permswarm.load("kroA100"), {"s-clpso": 0.0, "acs": 0.0}
    for seed in range(10):
        for solver in spent:
            spent[solver] += timed_run(problem, solver, 50_000, seed)[1]
    print(f"kroA100, 50,000 evaluations: s-clpso is {spent['acs'] / spent['s-clpso']:.2f}x acs")


def print_growth() -> None:
    rows = []
    for instance in GROWTH:
        problem = permswarm.load(instance)
        evaluations = 50 * problem.size
        spent = statistics.median(
            timed_run(problem, "s-clpso", evaluations, k)[1] for k in range(3)
        )
        each = spent / evaluations
        rows.append([instance, f"{1e6 * each:.1f}", f"{1e9 * each / problem.size:.0f}"])
    print_table(["s-clpso, 50n evaluations", "us an evaluation", "ns a city"], rows, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=list(SOLVERS))
    parser.add_argument("--seconds", type=float, default=1.0, help="for each figure")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    rates = measure_rates(options.solvers, options.seconds, not options.no_peers)
    rows = [
        [name, *(f"{rates[name, i] / 1000:,.0f}" if (name, i) in rates else "" for i in INSTANCES)]
        for name in dict.fromkeys(name for name, _ in rates)
    ]
    print_table(["thousand evaluations a second", *INSTANCES], rows, 1)
    print()
    ratios = [
        [solver, instance, other, f"{rates[solver, instance] / rates[other, instance]:.2f}"]
        for solver, instance, other in RATIOS
        if {(solver, instance), (other, instance)} <= rates.keys()
    ]
    print_table(["solver", "instance", "against", "ratio"], ratios, 3)
    if "s-clpso" in options.solvers:
        print()
        print_against_ants()
        print()
        print_growth()


if __name__ == "__main__":
    main()
