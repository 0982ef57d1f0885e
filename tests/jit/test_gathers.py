import os
import platform
import subprocess
import sys

import pytest

# Compiled for Skylake and never run. The last kernel shows that the check can see a gather.
PROBE = """
import numba
from permswarm.problems import lop, objective, qap, tsp

def plain(tour, tables):
    total = 0
    for i in range(len(tour)):
        total += tables.ints[0, tour[i]]
    return total

kernels = [tsp.tour_length, qap.assignment_cost, lop.ordering_cost]
for cost in [*(kernel.py_func for kernel in kernels), plain]:
    compiled = numba.njit(objective.COST_SIGNATURE)(cost)
    print("gather" in compiled.inspect_asm(compiled.signatures[0]))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="compiles for an Intel processor")
def test_objectives_have_no_vector_gathers_on_skylake():
    env = {**os.environ, "NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run([sys.executable, "-c", PROBE], env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["False", "False", "False", "True"], done.stderr
