"""How the axes that vary are shared out: colour, line style, then panels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from pepsbench.plots.style import Look, method_look, series_look
from pepsbench.plots.sweep.data import title

LINE_STYLES = ("-", "--", ":", "-.")
_MOST_COLOURS, _MOST_SHADES = 12, 7
"""For names, and for numbers."""
_FEW = 3
"""More numbers than these get shades that follow their order."""
_MOST_CURVES = 9
"""In a panel, before the second axis goes to panels and not to line styles."""
_MOST_PANELS = 6
_MOST_VALUES = 3
"""Of one parameter, among panels."""
_LONGEST_NAME = 44


@dataclass(frozen=True)
class Arrangement:
    rows: pd.DataFrame
    """Those that are drawn."""
    colour: str | None
    style: str | None
    panel_axes: list[str]
    left_out: list[str]
    """In words, for the caption."""

    @classmethod
    def of(cls, rows: pd.DataFrame, axes: Sequence[str], worst: Any = None) -> "Arrangement":
        """`axes` in the order in which they would rather share a panel.

        Where values must be left out, those of the row `worst` stay.
        """
        colour, rest = next(iter(axes), None), list(axes[1:])
        style = None
        if colour and rest and rest[0] in ("chi", "label"):
            styles = rows[rest[0]].nunique()
            if styles <= len(LINE_STYLES) and styles * rows[colour].nunique() <= _MOST_CURVES:
                style, *rest = rest
        left_out, room = [], _MOST_PANELS
        for axis in [colour, *rest] if colour else []:
            is_number = rows[axis].dtype.kind in "if"
            most = room if axis != colour else _MOST_SHADES if is_number else _MOST_COLOURS
            if axis not in (colour, "family") and rows[axis].nunique() > _MOST_VALUES + 1:
                most = min(most, _MOST_VALUES)
            values = ordered(rows[axis])
            kept = _spread(values, most, None if worst is None else rows.at[worst, axis])
            room //= 1 if axis == colour else len(kept)
            if len(kept) < len(values):
                rows = rows[rows[axis].isin(kept)]
                left_out.append(f"{len(kept)} of {len(values)} values of {title(axis)}")
        return cls(rows, colour, style, rest, left_out)

    def panels(self) -> list[tuple[str, pd.DataFrame]]:
        """Each with its title."""
        if not self.panel_axes:
            return [("", self.rows)]
        return [
            ("\n".join(map(name_of, self.panel_axes, key)), rows)
            for key, rows in self.rows.groupby(self.panel_axes, sort=False)
        ]

    def curves(self, rows: pd.DataFrame) -> Iterator[tuple[Look, str, pd.DataFrame]]:
        """One for each seed too, with its look and line style."""
        looks, styles = self.looks(), self.line_styles()
        axes = [axis for axis in (self.colour, self.style, "seed") if axis]
        for _, curve in rows.groupby(axes, sort=False):
            look = looks[curve[self.colour].iloc[0] if self.colour else None]
            yield look, styles[curve[self.style].iloc[0]] if self.style else "-", curve

    def looks(self) -> dict[Any, Look]:
        """A method keeps its usual colour, unless it comes in variants."""
        if self.colour is None:
            return {None: method_look(self.rows["method"].iloc[0])._replace(label="")}
        values = ordered(self.rows[self.colour])
        names = [name_of(self.colour, value) for value in values]
        looks = [series_look(index, name) for index, name in enumerate(names)]
        if len(values) > _FEW and self.rows[self.colour].dtype.kind in "if":
            shades = colormaps["viridis"](np.linspace(0.9, 0, len(values)))
            looks = [look._replace(color=to_hex(s)) for look, s in zip(looks, shades, strict=True)]
        if self.colour == "label":
            methods = self.rows.drop_duplicates("label")["method"]
            usual = [method_look(m)._replace(label=n) for m, n in zip(methods, names, strict=True)]
            looks = usual if len({look.color for look in usual}) == len(usual) else looks
        return dict(zip(values, looks, strict=True))

    def line_styles(self) -> dict[Any, str]:
        """The largest χ is solid."""
        values = ordered(self.rows[self.style])[::-1] if self.style else []
        return dict(zip(values, LINE_STYLES, strict=False))


def ordered(column: pd.Series) -> list[Any]:
    """Numbers by size, and names as the config gave them."""
    values = column.unique().tolist()
    return sorted(values) if column.dtype.kind in "if" else values


def name_of(axis: str, value: Any) -> str:
    if axis in ("label", "family"):
        return shortened(str(value))
    return shortened(f"{title(axis)} = {f'{value:.6g}' if isinstance(value, float) else value}")


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    """Files differ at their end, and methods at their start."""
    text = "".join(char if char.isprintable() else " " for char in text)
    return text if len(text) <= most else f"{text[: most // 3]}…{text[-2 * most // 3 :]}"


def _spread(values: list[Any], most: int, needed: Any) -> list[Any]:
    """Evenly from the last; the nearest to `needed` gives way to it."""
    places = np.linspace(len(values) - 1, 0, min(most, len(values))).round().astype(int)
    if needed is not None:
        place = values.index(needed)
        places[np.abs(places - place).argmin()] = place
    return [values[place] for place in sorted(places)]
