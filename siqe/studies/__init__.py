"""Scans, sweeps, observables, response functions, plots and reports."""
