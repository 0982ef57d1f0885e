"""How the best value of a single run improved."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from permswarm.analysis.plots import style


def history(samples: Sequence[tuple[float, int, float]], known: float | None, title: str) -> Figure:
    figure = style.new_figure(5.5, 3.4)
    axes = style.tidy(figure.add_subplot())
    evaluations, values = ([sample[k] for sample in samples] for k in (1, 2))
    axes.step(evaluations, values, where="post", color=style.colour(0), marker=".")
    if known is not None:
        axes.axhline(known, color=style.GREY, linestyle=":", label="best known")
        axes.legend(frameon=False)
    axes.set(xscale="log", xlabel="evaluations", ylabel="best value")
    style.set_title(axes, style.plain(title))
    figure._repr_png_ = lambda: style.rendered(figure, "png")  # type: ignore[attr-defined]
    return figure
