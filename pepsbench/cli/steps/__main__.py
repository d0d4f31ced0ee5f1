import sys

from pepsbench.cli.steps import compute, results  # noqa: F401 (importing them adds their steps)
from pepsbench.cli.steps.group import main

if __name__ == "__main__":
    sys.exit(main())
