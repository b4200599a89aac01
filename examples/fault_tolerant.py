"""Find one level with HHL and with QSVT, polish a rough state, and price 50 spins."""

import siqe

chain = siqe.load("heisenberg:sites=6,disorder=4,seed=1")

for inverter in ("hhl", "qsvt"):
    result = siqe.solve(chain, index=32, inverter=inverter, seed=1)
    details = result.details
    print(
        f"{inverter}: overlap {result.overlap:.4f}, {details['logical_qubits']} qubits, "
        f"{details['queries']:,} queries a solve, p₁ = {details['success_probability']:.3f}"
    )

polished = siqe.solve(chain, index=32, layers=0, polish=True, seed=1)
polish = polished.details["polish"]
print(
    f"a product state, polished: overlap {polish['overlap_before']:.4f} → {polished.overlap:.8f}, "
    f"with probability {polish['success']:.3f}"
)

print(siqe.plan("heisenberg:sites=50,disorder=8,seed=1", near=0, gap=1e-3, inverter="qsvt"))
