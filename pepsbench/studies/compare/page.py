"""A comparison as one HTML page that needs no other file, no script and no network."""

import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from pepsbench.plots.page import STATUS_WORDS, embedded, write_html
from pepsbench.plots.style import method_look, save, styled
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.figures import error_against_time, observables_against_chi
from pepsbench.studies.compare.findings import LABELS, measured
from pepsbench.studies.compare.inspection import describe
from pepsbench.studies.compare.wording import advice, agreement


def write_page(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    runs = comparison.cases.fillna({"warnings": "", "failure": "", "shortcuts": ""})
    write_html(
        __package__,
        path,
        comparison=comparison,
        state=describe(comparison.state.load()),
        advice=advice(comparison),
        agreement=agreement(comparison),
        words=STATUS_WORDS,
        runs=runs.sort_values(["chi", "seconds"], ascending=[False, True]).to_dict("records"),
        disputed={(d.method, d.chi, d.observable) for d in comparison.disagreements if d.serious},
        observables=measured(runs),
        labels=LABELS,
        colors={method: method_look(method).color for method in runs["method"]},
        errors_figure=_embedded(error_against_time, comparison),
        observables_figure=_embedded(observables_against_chi, comparison),
    )


def _embedded(draw: Callable[[Comparison], Figure], comparison: Comparison) -> str:
    with styled(), tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # for a method's name in any script
        path = Path(folder, "figure.svg")
        save(draw(comparison), [path])
        return embedded(path.read_bytes(), "svg+xml")
