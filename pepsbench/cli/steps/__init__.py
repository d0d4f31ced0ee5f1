"""What the workflow's rules run: `python -m pepsbench.cli.steps`. Not for use by hand.

Each step imports what it needs itself, so that it starts quickly.
"""
