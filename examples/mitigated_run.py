"""An excited state's energy on a noisy simulator, with and without mitigation, at equal shots.

It needs the extras `braket` and `mitigation`.
"""

import siqe

h = siqe.load("heisenberg:sites=4,disorder=4,seed=2")
state = siqe.solve(h, index=4, sector="particles=2", seed=0)
backend = siqe.get_backend("braket:noisy")

print(f"Without noise the energy is {state.energy:.4f}.\n")
print(f"{'mitigation':<22}{'energy':>8}{'±':>8}{'off by':>9}{'circuits':>10}")
for mitigation in ("none", "readout", "readout,zne", "cdr", "readout,zne,symmetry"):
    found = siqe.estimate(
        state.circuit, h, backend=backend, shots=1e6, seed=1, mitigation=mitigation
    )
    off = found.value - state.energy
    print(f"{mitigation:<22}{found.value:8.4f}{found.error:8.4f}{off:+9.4f}{found.circuits:10}")
print("\nThe error bars cover shot noise. Where a value is off by more, device noise is the cause.")
