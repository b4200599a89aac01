"""Mid-spectrum states of a spin ring: strong disorder pins the spins, and keeps entropy low."""

import numpy as np

import siqe

print("disorder  states  entropy  mean |Sz|  echo after a quench")
for disorder, edge in ((1, 0.2), (8, 1.5)):
    model = f"heisenberg:sites=8,periodic=true,seed=1,disorder={disorder}"
    found = siqe.scan(model, window=(-edge, edge), sector="particles=4", seed=1)
    entropy = np.mean([siqe.entanglement_entropy(state) for state in found.states])
    spin = np.mean([np.abs(siqe.magnetisation(state).value) for state in found.states])
    echo = np.mean([siqe.quench(s, f"{model},anisotropy=2", [10]).echo for s in found.states])
    print(f"{disorder:8}  {len(found.states):6}  {entropy:7.3f}  {spin:9.3f}  {echo:19.3f}")

print("\nThe spins of the last state, on shots:")
print(siqe.magnetisation(found.states[-1], backend="sampler", shots=2000, seed=1))
