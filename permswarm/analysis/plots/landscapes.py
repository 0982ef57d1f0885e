"""The papers' pictures of a search space, from plain arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from permswarm.analysis.plots import style
from permswarm.analysis.stats.ranks import Floats


def sections(values: Floats, title: str, quantity: str) -> Figure:
    """Draw `values[path, swaps]`, which is NaN past a path's end."""
    names = [f"to particle {number}" for number in range(2, len(values) + 2)]
    figure, (axes,) = style.legend_panels(1, (6.0, 3.8), names)
    for index, path in enumerate(values):
        style.draw_line(axes, np.arange(len(path)), path, index)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="swaps from the best particle", ylabel=quantity)
    style.set_title(axes, title)
    return figure


def search_map(
    background: Floats,
    swarms: Floats,
    bests: Floats,
    generations: Sequence[int],
    title: str,
    quantity: str,
) -> Figure:
    """Draw each generation's swarm over sampled solutions. A point is (distance, value)."""
    figure, panels = style.panels(len(generations), (3.8, 3.0), beside=1.5)
    dots: dict[str, dict[str, Any]] = {
        "random solutions": {"s": 4, "color": "#bbbbbb", "lw": 0, "rasterized": True},
        "positions": {"s": 22, "color": style.colour(1), "lw": 0},
        "personal bests": {"s": 26, "color": style.colour(0), "lw": 0, "marker": "^"},
    }
    for axes, generation, swarm, best in zip(panels, generations, swarms, bests, strict=True):
        layers = zip((background, swarm, best), dots.values(), strict=True)
        drawn = [axes.scatter(points[:, 0], points[:, 1], **look) for points, look in layers]
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.sharey(panels[0])
        style.set_title(axes, f"generation {generation}")
    style.add_legend(figure, drawn, list(dots))
    figure.suptitle(title, fontsize=11)
    figure.supxlabel("swaps from the reference solution", fontsize=10)
    figure.supylabel(quantity, fontsize=10)
    return figure


def anomalies(shares: Floats, title: str) -> Figure:
    figure, (axes,) = style.panels(1, (5.6, 3.2))
    steps = np.arange(1, len(shares) + 1)
    axes.bar(steps, 100 * shares, color=style.colour(0))
    axes.set(xticks=steps, ylim=(0, 100), xlabel="swaps of inertia", ylabel="turned back (%)")
    style.set_title(axes, title)
    return figure
