"""Quantinuum backends for siqe."""
