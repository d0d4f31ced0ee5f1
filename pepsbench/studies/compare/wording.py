"""The findings in sentences. The terminal and the page both print these, so they cannot differ."""

import math
from collections.abc import Iterable

from pepsbench.bench.durations import duration
from pepsbench.plots.page import STATUS_WORDS
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.findings import (
    OBSERVABLES,
    Disagreement,
    Recommendation,
    converged,
    noise,
)


def advice(comparison: Comparison) -> str:
    best = comparison.recommendation
    if best is None:
        return "None: no run converged. Raise --max-seconds or --tol, or try other χ."
    verdict = _verdict(best, comparison.accuracy, noise(comparison.cases))
    runs = comparison.cases[comparison.cases["method"] == best.method].sort_values("chi")
    for run in runs[runs["chi"] > best.chi].head(0 if best.sufficient else 1).itertuples():
        remedy = ", so raise --max-seconds too" if run.status == "max_seconds" else ""
        verdict += f" Its run at χ={run.chi} {STATUS_WORDS.get(run.status, run.status)}{remedy}."
    if (count := len(best.confirmed_by)) == 0:
        return f"{verdict} No other method confirms its numbers at χ={best.chi}."
    agree = "method agrees" if count == 1 else "methods agree"
    return f"{verdict} {count} other {agree} at χ={best.chi}."


def _verdict(best: Recommendation, accuracy: float, floor: float) -> str:
    use, took = f"Use {best.method}", duration(best.seconds)
    if best.sufficient:
        return f"{use} at χ={best.chi}: it took {took} and is within {best.uncertainty:.0e} of χ→∞."
    if math.isfinite(best.uncertainty):
        so_far = f"χ={best.chi} took {took} and may be {best.uncertainty:.0e} from χ→∞"
    else:
        so_far = "these runs do not bound the error from χ"
    finer = f" To reach {accuracy:g}, set --tol below {accuracy / 20:.0e}." * (accuracy < 2 * floor)
    if best.next_chi is None or best.next_seconds is None:
        too_large = " A larger χ is beyond this machine." * (best.uncertainty > 2 * floor)
        return f"{use}: {so_far}.{too_large}{finer}"
    cost = f"which should take about {duration(best.next_seconds)}"
    if best.next_uncertainty is None:
        return f"{use}, and add more χ, as {so_far}: next χ={best.next_chi}, {cost}."
    short = "" if best.next_uncertainty <= accuracy else f", still short of {accuracy:g}"
    return (
        f"{use}, and raise χ to {best.next_chi}, {cost} and reach "
        f"{best.next_uncertainty:.1e}{short}: {so_far}.{finer}"
    )


def agreement(comparison: Comparison) -> str:
    """Covers every entry of `disagreements`."""
    if not converged(comparison.cases)["chi"].duplicated().any():
        return "No two methods converged at the same χ, so none could be checked against another."
    if not comparison.disagreements:
        return "At each χ, all methods that converged agree within the tolerance."
    large = [item for item in comparison.disagreements if item.serious]
    small = [item for item in comparison.disagreements if not item.serious]
    sentences = []
    if large:
        sentences.append(f"Methods disagree by more than χ explains: {_listed(large)}.")
    if small:
        sentences.append(
            f"Methods {'also ' * bool(large)}differ slightly, by less than the change from one χ "
            f"to the next, as they truncate differently: {_listed(small)}."
        )
    return " ".join(sentences)


def _listed(items: list[Disagreement]) -> str:
    names = _joined(OBSERVABLES[item.observable] for item in items)
    chis: dict[str, list[str]] = {}
    for item in sorted(items, key=lambda item: item.chi):
        chis.setdefault(item.method, []).append(str(item.chi))
    runs = (f"{method} at χ={_joined(each)}" for method, each in chis.items())
    return f"{'; '.join(runs)} (in {names})"


def _joined(words: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(words))
