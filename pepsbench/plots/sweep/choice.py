"""Which plots suit the axes that vary."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pepsbench.plots.sweep.data import SweepData, title

_MOST_PARAMETERS = 2
"""That get plots along them; all of them tell curves and panels apart."""


@dataclass(frozen=True)
class Plot:
    kind: Literal["value", "error", "time", "trace"]
    x: str
    quantity: str = ""

    @property
    def stem(self) -> str:
        """After the sweep's name, in the name of the file."""
        x = {"seconds": "time", "family": "state"}.get(self.x, self.x)
        quantity = self.quantity.replace("/", "_").encode()[:60].decode(errors="ignore")
        y = {"value": quantity, "error": f"{quantity}_error", "time": "time", "trace": "error"}
        return f"{y[self.kind]}_vs_{x[:20]}"

    @property
    def y_label(self) -> str:
        name = title(self.quantity)
        y = {"value": name, "error": f"error of {name}", "time": "seconds", "trace": "error"}
        return y[self.kind]


def choose_plots(data: SweepData) -> list[Plot]:
    return list(_plots(data)) if len(data.runs) else []


def _plots(data: SweepData) -> Iterator[Plot]:
    scanned = [name for name in data.layout.parameters if name in data.varying][:_MOST_PARAMETERS]
    has_chis = "chi" in data.varying
    others = [axis for axis in ("chi", "family", "label") if axis in data.varying]
    for x in scanned or others[:1]:
        yield from (Plot("value", x, quantity) for quantity in data.quantities)
    if scanned and data.has_exact("log_lambda"):
        yield Plot("error", scanned[0], "log_lambda")
    for quantity in data.quantities if has_chis else ():
        if np.isfinite(data.errors(quantity)["_y"]).any():
            yield Plot("error", "chi", quantity)
    yield Plot("trace", "seconds" if data.layout.is_timed else "iteration")
    contractions = data.runs.drop_duplicates(["case", "label", "family"])
    for x in ("chi", *scanned) if data.layout.is_timed else ():
        if contractions[x].nunique() > 1:
            yield Plot("time", x)
            break
