"""A route's rules as the user gave them, and what a given route makes of them."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats, Ints
from permswarm.problems.problem import Plan
from permswarm.problems.rules.items import Items
from permswarm.text.clock import clock_time, minutes_of, window_sides, without_date

# Times that add up to a window's end on paper must meet it in spite of rounding.
_ALLOWANCE = 1e-11


@dataclass(frozen=True)
class RouteRules:
    first: int | None  # a round trip always has one
    last: int | None
    closed: bool
    before: Ints
    fixed: Ints
    directed: bool  # whether a fixed edge holds one way only
    earliest: Floats
    latest: Floats
    service: Floats
    pace: float  # the time that a unit of distance takes
    has_speed: bool
    timed: bool
    on_the_clock: bool

    @property
    def ends(self) -> list[int]:
        return [end for end in (self.first, self.last) if end is not None]

    @property
    def deadlines(self) -> Floats:
        return self.latest * (1 + _ALLOWANCE)

    @property
    def has_deadlines(self) -> bool:
        return bool(np.isfinite(self.latest).any())

    def content(self) -> tuple[Floats | str, ...]:
        counts = len(self.before), len(self.fixed)
        ends = f"rules {self.first} {self.last} {self.closed} {counts} {self.pace}"
        times = (self.earliest, self.latest, self.service) if self.timed else ()
        return ends, self.before.astype(float), self.fixed.astype(float), *times

    def moment(self, time: float) -> str:
        return clock_time(time) if self.on_the_clock else f"{time:.10g}"

    def calls(self, route: Ints) -> Ints:
        """List the stops in turn. A round trip is turned to its first stop, and ends there."""
        if not self.closed:
            return route
        turned = np.roll(route, -int(np.flatnonzero(route == self.first)[0]))
        return np.append(turned, turned[0])

    def plan(self, calls: Ints, legs: Floats) -> Plan:
        """`legs` holds the distance to each call from the one before."""
        plan = {"item": calls, "distance": legs, "total": legs.cumsum()}
        if not self.timed:
            return plan
        earliest, latest, service = self.earliest[calls], self.latest[calls], self.service[calls]
        travel, arrival, now = self.pace * legs, np.empty(len(calls)), float(earliest[0])
        if self.closed:
            service[-1] = 0
        if self.on_the_clock and now == 0 and len(calls) > 1:  # nobody sets out at midnight
            busy = (travel + np.append(0, service[:-1])).cumsum()
            without_waiting = (earliest - busy).max() if earliest.any() else math.inf
            now = max(0.0, np.floor(min(without_waiting, (latest - busy).min())))
        for place in range(len(calls)):
            arrival[place] = now + travel[place]
            now = max(arrival[place], earliest[place]) + service[place]
        waiting = np.maximum(earliest - arrival, 0)
        plan |= {"arrival": arrival, "waiting": waiting, "departure": arrival + waiting + service}
        if self.has_deadlines or earliest.any():
            plan["earliest"] = np.where(
                earliest == 0, math.nan if self.on_the_clock else 0, earliest
            )
            plan["latest"] = np.where(np.isinf(latest), math.nan, latest)
        return plan

    def violations(self, plan: Plan, stops: Items) -> dict[str, float]:
        calls, called, found = plan["item"], stops.called, {}
        places = np.empty(stops.size, int)
        places[calls[: stops.size]] = np.arange(stops.size)
        if self.first is not None and places[self.first]:
            found[f"{called(self.first)} as the first stop"] = float(places[self.first])
        if self.last is not None and calls[-1] != self.last:
            found[f"{called(self.last)} as the last stop"] = float(
                stops.size - 1 - places[self.last]
            )
        for a, b in self.before[places[self.before[:, 0]] > places[self.before[:, 1]]]:
            found[f"{called(a)} before {called(b)}"] = float(places[a] - places[b])
        onward = np.full(stops.size, -1)
        onward[calls[:-1]] = calls[1:]
        for a, b in self.fixed.tolist():
            if onward[a] != b and (self.directed or onward[b] != a):
                found[f"the fixed edge from {called(a)} to {called(b)}"] = 1.0
        if self.timed:
            for place in np.flatnonzero(plan["arrival"] > self.deadlines[calls]):
                late = plan["arrival"][place] - self.latest[calls[place]]
                found[f"the window of {called(calls[place])}"] = float(late)
        return found


def route_rules(stops: Items, directed: bool, given: Mapping[str, Any]) -> RouteRules:
    first, last = (
        None if given.get(end) is None else stops.index(given[end], end)
        for end in ("first", "last")
    )
    closed = given.get("closed")
    if closed not in (None, True, False):
        raise InputError(f"closed must be True or False, not {closed!r:.40}")
    if last is not None and (closed or (last == first and stops.size > 1)):
        raise InputError(
            f"{stops.called(last)} is the last stop of an open route, and a round trip ends at its "
            "first; for a round trip give only the first stop"
        )
    closed = last is None if closed is None else bool(closed)
    first = 0 if closed and first is None else first
    fixed = stops.pairs(given.get("fixed"), "fixed")
    fixed = fixed if directed else np.unique(np.sort(fixed, axis=1), axis=0)
    earliest, latest, on_the_clock = _windows(given.get("windows"), stops)
    service = np.array(stops.amounts(given.get("service"), "service times", 0))
    if isinstance(given.get("service"), numbers.Real) and first is not None:
        service[first] = 0
    speed = given.get("speed")
    if speed is not None and not (isinstance(speed, numbers.Real) and 0 < float(speed) < math.inf):
        raise InputError(f"the speed must be a number above 0, not {speed!r:.40}")
    return RouteRules(
        first,
        last,
        closed,
        stops.pairs(given.get("before"), "before"),
        fixed,
        directed,
        earliest,
        latest,
        service,
        1.0 if speed is None else 60 / float(speed),
        speed is not None,
        any(given.get(rule) is not None for rule in ("windows", "service", "speed")),
        on_the_clock,
    )


def _windows(given: Any, stops: Items) -> tuple[Floats, Floats, bool]:
    cells = np.full((stops.size, 2), None)
    if {"earliest", "latest"} <= {*map(str, getattr(given, "columns", ()))}:
        given = given[["earliest", "latest"]]
    if stops.names_rows(given):
        given = dict(zip(map(str, given.index), given.to_numpy(), strict=True))
    if isinstance(given, Mapping):
        rows, given = [stops.index(stop, "windows") for stop in given], [*given.values()] or None
    else:
        rows = list(range(stops.size))
    if given is not None:
        if isinstance(given, list | tuple):
            given = [
                window_sides(each) or each if isinstance(each, str) else each for each in given
            ]
            given = [(None, None) if window is None else window for window in given]
        elif hasattr(given, "iter_rows"):  # polars would give times of day as nanoseconds
            given = list(given.iter_rows())
        table: Any = np.ma.array(given, object)
        # Also the earliest times and then the latest, where that cannot be mistaken.
        table = table.T if table.shape == (2, len(rows)) and len(rows) != 2 else table
        if table.shape != (len(rows), 2):
            raise InputError(
                f"windows needs an earliest and a latest time for each of {len(rows)} stops, "
                f"not shape {table.shape}"
            )
        cells[rows] = table.filled(math.nan)
    on_the_clock, dates = False, set[str | None]()
    bare = (
        [float(cell) for cell in cells.flat if isinstance(cell, numbers.Real)]
        if given is not None
        else []
    )
    for (stop, side), cell in np.ndenumerate(cells) if given is not None else ():
        if cell is not None and not isinstance(cell, numbers.Real):
            date, text = without_date(str(cell).strip())
            cells[stop, side] = minutes = minutes_of(text)
            if minutes is None and text not in ("", "<NA>", "NaT"):
                raise InputError(
                    f"the window of {stops.called(stop)} has {text!r:.40}; give minutes as a "
                    "number, or a time such as 09:30"
                )
            on_the_clock, dates = on_the_clock or minutes is not None, dates | {date}
    if on_the_clock and (plain := [cell for cell in bare if 0 < cell < 60]):
        raise InputError(
            f"the windows mix times of day with the number {plain[0]:g}; write each as in 09:30"
        )
    if len(dates - {None}) > 1:
        raise InputError(
            "the windows are on several dates; keep one day, or count the hours on, as in 26:00"
        )
    cells[cells[:, 0] == -math.inf, 0] = 0
    earliest = stops.amounts(cells[:, 0], "earliest times", 0)
    return earliest, stops.amounts(cells[:, 1], "latest times", math.inf), on_the_clock
