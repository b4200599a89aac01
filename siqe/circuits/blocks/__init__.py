"""Gate-level blocks of the fault-tolerant solvers, each with its exact action and its cost."""
