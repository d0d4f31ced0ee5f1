"""Methods that coarse-grain the lattice, and so have no boundary."""
