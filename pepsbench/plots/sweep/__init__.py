"""The plots and the page of any sweep, from its tables alone."""
