"""Optimising states from several seeds."""
