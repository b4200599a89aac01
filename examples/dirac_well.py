"""The bound states of a Dirac particle in a square well, beside the analytic levels."""

import matplotlib.pyplot as plt
import numpy as np

import siqe
from siqe.models.dirac import bound_levels

sites, length, depth, width = 32, 12, 1.5, 3
model = f"dirac:sites={sites},length={length},depth={depth},width={width}"
found = siqe.scan(model, window=(-0.95, 0.95), seed=1)

x = (np.arange(sites) + 0.25) * length / sites - length / 2  # the upper component's sites
figure, axes = plt.subplots(layout="constrained")
axes.axhspan(-1.3, -1, color="0.85", label="continua")
axes.axhspan(1, 1.3, color="0.85")
axes.axvspan(-width / 2, width / 2, color="C7", alpha=0.1, label="the well")
for state, exact in zip(found.states, bound_levels(1, depth, width), strict=False):
    print(f"level {state.index}: {state.energy:+.4f}, and {exact:+.4f} in the continuum limit")
    density = (np.abs(state.state().reshape(sites, 2)) ** 2).sum(axis=1)
    axes.axhline(exact, color="k", linestyle=":", linewidth=1)
    axes.plot(x, state.energy + 2 * density, ".-", label=f"E = {state.energy:+.3f}")
axes.set(xlabel="x", ylabel="energy / m, plus the density", ylim=(-1.3, 1.3))
axes.set_title("Dirac bound states. Dotted: the analytic levels")
axes.legend(loc="lower left")
figure.savefig("dirac_well.png")
