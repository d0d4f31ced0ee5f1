"""What the Snakemake rules ask of the engine: paths, receipts and tables."""
