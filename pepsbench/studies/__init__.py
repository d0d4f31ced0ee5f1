"""The engine's clients: each brings its own cases, tables and figures."""
