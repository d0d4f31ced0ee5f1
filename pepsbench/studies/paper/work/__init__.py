"""What runs on the workers. It imports only numerics: editing a table recomputes nothing."""
