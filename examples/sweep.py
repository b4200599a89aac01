"""Run the grid in sweep.toml, average its rows, and write its report."""

from pathlib import Path
from statistics import mean

import siqe

done = siqe.sweep(Path(__file__).with_name("sweep.toml"), out="chains")
print(done)

for sites in (4, 6, 8):
    for method in ("shift-invert", "folded"):
        rows = [r for r in done.rows() if (r["model.sites"], r["method"]) == (sites, method)]
        print(f"{sites} spins, {method}: mean overlap {mean(r['overlap'] for r in rows):.3f}")

print("report:", siqe.report(done.folder))
