"""The columns that the tables of cases and of iterations always have, and their types."""

IDENTITY = {"case": "str", "state": "str", "method": "str", "chi": "int64", "seed": "int64"}
CASE_COLUMNS = {
    **IDENTITY,
    **dict.fromkeys(["j2", "bond_dim", "tol"], "float64"),
    **dict.fromkeys(["options", "work", "start", "start_case", "method_used", "status"], "str"),
    **dict.fromkeys(["iterations", "error", "log_lambda", "seconds", "cpu_seconds"], "float64"),
    **dict.fromkeys(["kernel_applications", "threads", "peak_memory"], "float64"),
    **dict.fromkeys(["warnings", "shortcuts", "failure", "cluster", "cpu", "versions"], "str"),
    "verify_seconds": "float64",
    **dict.fromkeys(["gauge", "symmetry"], "str"),
    **dict.fromkeys(["verify", "resumed"], "bool"),
}
"""Counts are floats because a failed case has none."""
ITERATION_COLUMNS = {
    **IDENTITY,
    **dict.fromkeys(["iteration", "kernel_applications"], "int64"),
    **dict.fromkeys(["seconds", "cpu_seconds", "error", "log_lambda"], "float64"),
    "stage": "str",
}
