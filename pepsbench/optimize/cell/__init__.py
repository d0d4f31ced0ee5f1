"""The optimiser's states without symmetry: any pattern of real or complex tensors."""
