"""Budgets, the nested loops, certificates and results."""
