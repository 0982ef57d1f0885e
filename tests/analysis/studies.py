"""Results folders and tables for the tests, built from the stored schemas alone."""

import json

import numpy as np
import polars as pl
import pyarrow as pa

from permswarm.results import FORMAT_VERSION, RUNS, TRACES

AWKWARD = ["<b>a_b & 50%</b>", "=1+1", r"_$\frac$ [x]|#~^{"]

# Table 3 of Baioletti, Milani and Santucci's paper on algebraic PSO: ARPD on 16 instances.
TABLE_3 = """instance,APSO,APSO-i,APSO-b,APSO-bi,PSO+RK,PSO+RKI
N-be75eec,1.80,0.88,1.66,0.66,10.53,2.54
N-stabu74,3.42,1.88,3.19,1.53,10.78,5.62
N-tiw56n54,2.52,1.31,2.11,0.58,12.14,4.73
N-t69r11xx,1.29,0.59,0.97,0.31,8.74,2.76
tai20_10_0,1.79,1.18,1.47,0.84,5.35,4.35
tai50_5_0,3.50,2.30,2.44,1.87,9.65,5.45
tai50_20_0,2.13,2.06,2.79,1.94,5.89,4.66
tai100_10_0,1.44,1.39,1.97,1.33,5.94,5.57
tai15a,4.67,4.08,4.15,3.14,6.52,7.22
tai15b,0.37,0.33,0.37,0.28,0.72,0.81
tai40a,1.39,1.42,1.51,1.09,4.22,4.76
tai40b,10.06,5.18,9.73,5.96,19.21,19.28
fri26,15.03,7.23,14.66,5.88,29.95,33.69
bays29,22.16,16.44,20.19,15.43,57.36,46.30
dantzig42,32.45,24.53,31.85,21.24,44.93,7.54
berlin52,18.66,11.91,15.21,11.14,50.04,51.99
"""


def wide(**columns):
    count = len(next(iter(columns.values())))
    return pl.DataFrame({"instance": [f"i{row}" for row in range(count)], **columns})


def run_row(instance, solver, run, value, **more):
    plain = {"problem": "qap", "maximize": False, "islands": 1, "evaluations": 1000, "seconds": 1.0}
    return {"instance": instance, "solver": solver, "run": run, "value": value, **plain, **more}


def trace_row(instance, solver, run, evaluations, best, **more):
    key = {"instance": instance, "solver": solver, "run": run, "island": 0}
    return {**key, "evaluations": evaluations, "seconds": evaluations / 1000, "best": best, **more}


def write_part(folder, table, number, rows):
    schema = RUNS if table == "runs" else TRACES
    (folder / table).mkdir(parents=True, exist_ok=True)
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(
        str(folder / table / f"{number:06}.arrow"), schema, options=options
    ) as out:
        out.write_table(pa.Table.from_pylist(rows, schema))


def write_folder(folder, runs, traces=(), **overrides):
    budget = {"evaluations": 1000}
    study = {
        "name": folder.name,
        "seed": 1,
        "runs": max((row["run"] for row in runs), default=0) + 1,
        "instances": {
            row["instance"]: {"problem": row["problem"], "digest": "0", "budget": budget}
            for row in runs
        },
        "solvers": {
            row["solver"]: {"name": "apso", "parameters": {"w": 0.5}, "islands": None}
            for row in runs
        },
        "text": "seed = 1 # </pre><script>document.title = 'ran'</script>",
        **overrides,
    }
    manifest = {"format_version": FORMAT_VERSION, "study": study, "versions": {"numpy": "2.4.6"}}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "manifest.json").write_text(json.dumps({**manifest, "hardware": {"cores": 2}}))
    if runs:
        write_part(folder, "traces", 0, list(traces))
        write_part(folder, "runs", 0, runs)
    return folder


def simulated(folder, solvers, instances=8, runs=5, islands=1, **overrides):
    """Write a study in which each solver is worse than the last, and odd instances maximise."""
    random = np.random.default_rng(1)
    marks = np.unique(np.geomspace(20, 10_000, 24).astype(int)).tolist()
    rows, traces = [], []
    for i, j, run in np.ndindex(instances, len(solvers), runs):
        key, sign, known = (f"i{i}", solvers[j], run), (-1) ** i, 1000.0 * 3 ** (i % 8)
        finals = []
        for island in range(islands):
            final = 0.01 * (1 + j) + 0.004 * random.random()
            for step, mark in enumerate(marks):
                gap = final + 0.3 * (1 - step / (len(marks) - 1)) ** (2 + j % 3)
                best, mean = (round(known * (1 + sign * each)) for each in (gap, 1.5 * gap))
                state = {"island": island, "mean": mean, "velocity": gap, "generation": mark // 20}
                traces.append(trace_row(*key, mark, best, **state))
                if islands > 1 and step % 6 == 4:
                    arrival = {"source": (island + 1) % islands, "accepted": step < 12}
                    traces.append(trace_row(*key, mark, best, **state, **arrival, migrant=best))
            finals.append(best)
        facts = {"maximize": sign < 0, "problem": "lop" if sign < 0 else "qap", "best_known": known}
        spent = {"evaluations": 10_000 * islands, "seconds": 10.0, "islands": islands}
        rows.append(run_row(*key, (max if sign < 0 else min)(finals), **facts, **spent))
    return write_folder(folder, rows, traces, **overrides)
