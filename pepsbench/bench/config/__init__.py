"""From a config file to validated settings."""
