"""A comparison as one HTML page that needs no other file, no script and no network."""

import base64
import math
import os
import tempfile
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from pepsbench import __version__
from pepsbench.io.atomic import atomic_write
from pepsbench.plots.style import method_look, save, styled
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.figures import error_against_time, observables_against_chi
from pepsbench.studies.compare.findings import OBSERVABLES, measured
from pepsbench.studies.compare.inspection import describe


def write_page(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _number
    template = files("pepsbench.studies.compare").joinpath("page.html").read_text("utf-8")
    runs = comparison.cases.fillna({"warnings": "", "failure": "", "shortcuts": ""})
    page = environment.from_string(template).render(
        comparison=comparison,
        state=describe(comparison.state.load()),
        advice=advice(comparison),
        runs=runs.sort_values(["chi", "seconds"], ascending=[False, True]).to_dict("records"),
        disputed={(d.method, d.chi, d.observable) for d in comparison.disagreements if d.serious},
        observables=measured(runs),
        labels=OBSERVABLES,
        colors={method: method_look(method).color for method in runs["method"]},
        errors_figure=_embedded(error_against_time, comparison),
        observables_figure=_embedded(observables_against_chi, comparison),
        version=__version__,
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def advice(comparison: Comparison) -> str:
    """The recommendation in words."""
    best = comparison.recommendation
    if best is None:
        return "None: no run converged. Raise --max-seconds or --tol, or try other χ."
    if best.sufficient:
        verdict = (
            f"Use {best.method} at χ={best.chi}: it took {best.seconds:.2g} s and is within "
            f"{best.uncertainty:.0e} of χ→∞."
        )
    elif math.isfinite(best.uncertainty):
        verdict = (
            f"Use {best.method}, and raise χ: at χ={best.chi} it took {best.seconds:.2g} s and "
            f"may be {best.uncertainty:.0e} from χ→∞, where {comparison.accuracy:g} was asked."
        )
    else:
        verdict = f"Use {best.method}, and add more χ: these runs do not bound the error from χ."
    count = len(best.confirmed_by)
    if count == 0:
        return f"{verdict} No other method gives the same numbers at χ={best.chi}."
    return f"{verdict} {count} other {'method agrees' if count == 1 else 'methods agree'} there."


def _embedded(draw: Callable[[Comparison], Figure], comparison: Comparison) -> str:
    with styled(), tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # for a method's name in any script
        path = Path(folder, "figure.svg")
        save(draw(comparison), [path])
        return "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()


def _number(value: float | None, form: str = ".3g") -> str:
    if value is None or math.isnan(value):
        return "–"
    return ("∞" if value > 0 else "-∞") if math.isinf(value) else format(value, form)
