"""State vectors and adjoint gradients in Numba."""
