"""Pauli sums as bit arrays, their symmetries, and their measurement groups."""
