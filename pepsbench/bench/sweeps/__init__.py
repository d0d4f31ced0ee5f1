"""A sweep: states × parameters × methods × χ × seeds, from its settings to its tables."""
