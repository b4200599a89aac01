"""Shift-invert beside folding, on the middle level of a disordered ring."""

import siqe

h = siqe.load("heisenberg:sites=8,disorder=8,seed=1,periodic=true")

for method in ("shift-invert", "folded"):
    result = siqe.solve(h, method=method, ansatz="paper", layers=4, start="random", seed=1)
    print(f"{method:<13} overlap {result.overlap:.4f}   converged: {result.converged}")

print("\nWith the defaults:")
print(siqe.solve(h, seed=1))
