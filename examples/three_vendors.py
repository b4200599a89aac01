"""One experiment on the local simulators of three vendors: only the backend's name changes.

It needs the extras `ibm`, `braket` and `quantinuum`. A device's name runs it on hardware: then pass
`yes=True` once you have read the plan.
"""

import siqe

h = siqe.load({"ZZ": 1.0, "XI": 0.7, "IX": 0.4, "ZI": 0.3})
# With an energy and a gap, no classical spectrum has a part in the run. It only grades the result.
experiment = {"near": 0.9, "gap": 0.67, "shots": 400_000, "seed": 1}

print(siqe.plan(h, backend="ibm:aer", **experiment), end="\n\n")
print(f"{'backend':<18}{'energy':>8}{'±':>8}{'proved':>8}{'overlap':>9}{'shots':>9}  converged")
for backend in ("ibm:aer", "braket:local", "quantinuum:local", "ibm:fake_manila"):
    result = siqe.solve(h, backend=backend, **experiment)
    print(
        f"{backend:<18}{result.energy:8.4f}{result.energy_error:8.4f}"
        f"{result.certificate.weight:8.3f}{result.overlap:9.4f}{result.shots:9}  {result.converged}"
    )
print(f"\nThe level is at {result.exact_energy:.4f}. The last backend has a device's noise:")
print(*result.warnings, sep="\n")
