"""Made-up tables. With their default arguments, they are as the paper tells it."""

import numpy as np
import pandas as pd

YES, NO, UNCLEAR = "reproduced", "not reproduced", "inconclusive"
GOOD = {"status": "converged", "reference_status": "converged"}
FAST, SLOW = np.array([1e-4, 1e-5, 1e-6, 1e-7]), np.array([1e-3, 3e-4, 1e-4, 3e-5])
FALLING = np.array([1e-1, 3e-2, 1e-2])
SMOOTH = np.logspace(-1, -6, 50)
ERRATIC = np.r_[SMOOTH[:10], 10 ** np.random.default_rng(0).uniform(-1.5, 0, 40)]


def joined(*parts):
    return pd.concat(parts, ignore_index=True)


def sweep(column, plain, frustrated, **more):
    states = (("a", 0.0, plain), ("b", 0.5, frustrated))
    parts = [{"state": name, "j2": j2, column: values} for name, j2, values in states]
    return joined(*(pd.DataFrame(part | {"chi": [10, 20, 30, 40]} | GOOD | more) for part in parts))


def excesses(plain=FAST, frustrated=SLOW):
    return sweep("excess", plain, frustrated, role="sweep")


def run(method, early, tail, *, step=1.0, stop=None, log_lambda=-1.0):
    """Falls from 1 to below 1e-4 in `early` iterations, and on below 1e-8 in `tail` more."""
    errors = np.r_[np.logspace(0, -4.01, early), np.logspace(-4.01, -8.01, tail + 1)[1:]][:stop]
    count = np.arange(1, len(errors) + 1)
    clocks = {"iteration": count, "cpu_seconds": step * count, "kernel_applications": step * count}
    return pd.DataFrame({"method": method, "error": errors, "log_lambda": log_lambda} | clocks)


def races(**changed):
    """The same three runs at three χ from two starts."""
    runs = {
        "vumps": run("vumps", 10, 100, step=1.5),
        "direct": run("direct", 50, 30),
        "hybrid": run("hybrid", 15, 30),
    }
    race = joined(*(runs | changed).values()).assign(seed=0, shortcuts="float32")
    starts = ("random", "gaussian")
    return joined(*(race.assign(chi=chi, start_kind=s) for chi in (8, 16, 32) for s in starts))


def energy_trace(slope=0.01, status="converged"):
    gradient = np.logspace(-1, -10, 19)
    columns = {"iteration": range(19), "error": gradient, "energy_error": slope * gradient}
    return pd.DataFrame(columns | GOOD | {"chi": 10, "finite_chi_error": 1e-4, "status": status})


def energies(**changed):
    curves = dict.fromkeys(("directional", "symmetric"), (FAST, SLOW))
    curves |= {"boundary": (FAST, 0.8 * SLOW), "two_row": (FAST, SLOW / 2)} | changed
    parts = [sweep("relative_error", *e, curve=name, seeded=False) for name, e in curves.items()]
    return joined(*parts).assign(log_lambda=-1.0)


def windows(lengths=(2, 1, 0.5), limits=(1.8, 1.9, 2)):
    sizes = np.array([1, 2, 4, 8, 16, 32])
    curves = [
        {"chi": chi, "window": sizes, "value": limit - np.exp(-sizes / length)}
        for chi, length, limit in zip((10, 20, 30), lengths, limits, strict=True)
    ]
    return joined(*(pd.DataFrame(curve | GOOD) for curve in curves))


SUM_CHI = np.array([10, 20, 30, 50, 70, 100])
SUMS = {
    "window": 1 - 3 / SUM_CHI,
    "ctmrg": 1 - 4 / SUM_CHI,
    "channel": 1 - 6 / SUM_CHI,
    "generating": 1 + 10 / SUM_CHI**2,
}
"""As slow as at D=5, where they are 3% to 8% off at χ=100."""


def schemes(reference=1 + 10 / 150**2, **changed):
    """Like the tables of release 0.1, without `reference_error`."""
    curves = [
        {"role": "sweep", "scheme": name, "chi": SUM_CHI, "value": values}
        for name, values in (SUMS | changed).items()
    ]
    curves.append({"role": "reference", "scheme": "generating", "chi": [150], "value": reference})
    table = joined(*(pd.DataFrame(curve | GOOD) for curve in curves))
    return table.assign(state="a", error=1e-9, relative_error=table["value"] / reference - 1)


def costs(extra=10):
    """Directional CTMRG is so slow that any sum is cheap beside it."""
    tasks = {"boundary": 100, "environment": 100, "directional": 10**4}
    tasks |= {"channel": extra, "ctmrg": extra}
    columns = {"task": list(tasks), "kernel_applications": list(tasks.values())}
    return pd.DataFrame(columns | GOOD).assign(state="a", chi=10, cpu_seconds=1.0)


def gradients(errors=FALLING):
    return pd.DataFrame({"chi": [10, 20, 30], "window": 8, "relative_error": errors} | GOOD)


def arrivals(seconds=1, reached=True):
    race = {
        "method": ["ctmrg-c4v", "ctmrg-c4v-qr", "vumps", "direct", "ctmrg", "ctmrg-c4v-eigh"],
        "cpu_seconds": [seconds, seconds, 10, 20, 30, 40],
        "reached": [reached, reached, True, True, True, False],
    }
    same = {"state": "a", "variant": False, "shortcuts": "float32", "accuracy": 1e-10} | GOOD
    return joined(*(pd.DataFrame(race | same).assign(chi=chi) for chi in (8, 16, 32)))


def traces(**errors):
    runs = [
        pd.DataFrame({"method": name.replace("_", "-"), "multi_row_error": error})
        for name, error in errors.items()
    ]
    table = pd.concat(runs).reset_index(names="iteration").assign(status="converged")
    return table.assign(
        kernel_applications=table["iteration"], single_row_error=table["multi_row_error"]
    )


def gapped(power=100, vumps=10, end=-10):
    quick = np.logspace(0, end, vumps)
    return traces(power=np.logspace(0, end, power), vumps=quick, vumps_blocked=quick)


def at_tc(vumps=ERRATIC, power=SMOOTH):
    return traces(vumps=vumps, power=power)


def scans(small=(0.98, 1.02), large=(0.975, 1.015), count=41, grid=None):
    """The unstable window at two χ."""
    grid = np.linspace(0.95, 1.05, count).round(12) if grid is None else np.array(grid)
    parts = []
    for chi, (low, high) in {10: small, 20: large}.items():
        increase = np.where((low <= grid) & (grid <= high), 0.1, 1e-13)
        parts.append(pd.DataFrame({"chi": chi, "temperature": grid, "increase": increase}))
    return joined(*parts).assign(power_increase=-1e-9, power_error=1e-6)
