"""Which algorithm and which χ for one state, and how far its numbers can be trusted."""
