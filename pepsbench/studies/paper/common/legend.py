"""One legend for panels that show the same curves."""

from matplotlib.figure import Figure

from pepsbench.plots.curves import legend_entries


def with_shared_legend(figure: Figure, columns: int = 2) -> Figure:
    """Above the panels, where it hides nothing."""
    handles, labels = legend_entries(figure.axes)
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=columns)
    return figure
