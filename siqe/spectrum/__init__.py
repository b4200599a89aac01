"""Targets, shifts, gaps, densities of states and exact references."""
