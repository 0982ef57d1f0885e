"""The solvers by name. Only the module of the one that is asked for is imported."""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any

from permswarm.errors import InputError, unknown
from permswarm.problems.problem import Problem
from permswarm.solvers.contract import Solver
from permswarm.validation import validated

# name: "module under permswarm.solvers:class"
SOLVERS = {
    "apso": "algebraic.apso:APSO",
    "apso-i": "algebraic.apso:InertialAPSO",
    "apso-b": "algebraic.apso:BarycentricAPSO",
    "apso-bi": "algebraic.apso:BarycentricInertialAPSO",
    "pso-rk": "baselines.random_keys:RandomKeyPSO",
    "pso-rki": "baselines.random_keys:InverseRandomKeyPSO",
    "forma-pos": "forma.schemes:PositionPSO",
    "forma-prec": "forma.schemes:PrecedencePSO",
    "forma-adj": "forma.schemes:AdjacencyPSO",
    "ga": "baselines.genetic:GeneticAlgorithm",
    "clerc": "clerc.solver:DiscretePSO",
    "s-gpso": "set_based.solver:GlobalSetPSO",
    "s-vpso": "set_based.solver:VonNeumannSetPSO",
    "s-ulpso": "set_based.solver:URingSetPSO",
    "s-clpso": "set_based.solver:ComprehensiveSetPSO",
    "acs": "baselines.ant_colony:AntColonySystem",
    "bpso": "baselines.binary_pso:BinaryPSO",
    "qea": "baselines.quantum:QuantumEA",
    "go-depso": "distance_evaluated.solvers:GODEPSO",
    "deskf": "distance_evaluated.solvers:DESKF",
    "random": "baselines.random_sampling:RandomSampling",
    "memetic": "memetic.solver:Memetic",
}


def solver_class(name: str) -> type[Solver]:
    if name not in SOLVERS:
        raise InputError(unknown("solver", name, SOLVERS))
    module, _, attribute = SOLVERS[name].partition(":")
    return getattr(importlib.import_module(f"permswarm.solvers.{module}"), attribute)


def make_solver(
    name: str, parameters: Mapping[str, Any] | None = None, also_allowed: Iterable[str] = ()
) -> Solver:
    """`also_allowed` are keys beside the parameters that a misspelt one may have meant."""
    where = f"solver {name}"
    return validated(solver_class(name), parameters or {}, where, "parameter", also_allowed)


def require_accepted(solver: Solver, problem: Problem) -> None:
    if not solver.accepts(problem):
        able = ", ".join(name for name in SOLVERS if solver_class(name).accepts(problem))
        raise InputError(
            f"{solver.name} cannot solve {problem.name} (a {problem.kind} problem); "
            f"these can: {able}"
        )
