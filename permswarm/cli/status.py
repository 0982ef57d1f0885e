"""`permswarm status`."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from permswarm.cli.options import JsonOption
from permswarm.cli.output import print_json, print_table
from permswarm.phrases import printable

_STATES = ("done", "running", "failed", "waiting")
_FAILURES_SHOWN = 5


def status(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A results folder.")],
    as_json: JsonOption = False,
) -> None:
    """Show which runs of a study are done, running and failed, also while it runs."""
    from permswarm.cluster.store.status import read_status

    found = read_status(folder)
    if as_json:
        print_json(found)
        return
    is_whole = not (found["waiting"] or found["failed"])
    state = "running" if found["is_running"] else "finished" if is_whole else "stopped"
    if left := found["seconds_left"]:
        state += f", about {datetime.timedelta(seconds=round(left))} left"
    counts = ", ".join(f"{found[each]} {each}" for each in _STATES)
    print(f"{printable(found['study'])} ({state}): {counts}\n")
    by_solver: dict[str, list[int]] = {}
    for cell in found["cells"]:
        sums = by_solver.setdefault(cell["solver"], [0] * len(_STATES))
        sums[:] = [total + cell[each] for total, each in zip(sums, _STATES, strict=True)]
    print_table(
        ["solver", *_STATES], ([label, *map(str, row)] for label, row in by_solver.items()), 1
    )
    if running := [f"{c['solver']} on {c['instance']}" for c in found["cells"] if c["running"]]:
        print(f"\nrunning: {printable(', '.join(running)):.400}")
    for failure in found["failures"][:_FAILURES_SHOWN]:
        lines = failure["error"].splitlines()
        cause = " ... ".join(dict.fromkeys([lines[0], lines[-1].strip()]))
        where = f"run {failure['run']} of {failure['solver']} on {failure['instance']}"
        print(f"\nfailed: {printable(f'{where}: {cause:.300}')}")
    if found["failed"]:
        print("\n--json has each error in full, and the study's command tries these runs again")
