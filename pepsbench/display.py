"""How states and results show themselves: a line at the prompt, and a table in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape


def summary_line(name: str, facts: Mapping[str, object]) -> str:
    return f"{name}({', '.join(f'{key}={value}' for key, value in facts.items())})"


def summary_table(facts: Mapping[str, object], warnings: Sequence[str]) -> str:
    rows = [*facts.items(), *(("warning", text) for text in warnings)]
    cells = (f"<tr><th>{name}</th><td>{escape(str(value))}</td></tr>" for name, value in rows)
    return f"<table>{''.join(cells)}</table>"
