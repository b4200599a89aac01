"""Runs on shots: overlaps by inverter, scaling with the gap, plans, false claims, vendors, kills.

Name some of the parts to run only those: rows, rivals, scaling, plans, claims, vendors, kills.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import siqe
from tests.benchmarks._tables import header, row, verdict
from tests.shots import ISING, Faulty, chain, claim, random_request

SEEDS = 20
H2 = Path(__file__).resolve().parents[3] / "shared" / "inputs" / "h2.txt"
#: Each row's problem for a seed, its options, and the overlap that so many seeds must reach.
ROWS = {
    "Ising, 2 spins": (lambda seed: ISING, {"index": 2, "shots": 3e5}, 0.99, 18),
    "H₂": (lambda seed: H2, {"index": 4, "sector": "particles=2", "shots": 2e6}, 0.99, 18),
    "chain, 4 spins": (lambda s: chain(4, s), {"sector": "particles=2", "shots": 1e7}, 0.99, 18),
    "chain, 6 spins": (lambda s: chain(6, s), {"sector": "particles=3", "shots": 1e9}, 0.95, 15),
}
if not H2.exists():
    ROWS["H₂"] = (lambda seed: "molecule:H2,bond=0.735", *ROWS["H₂"][1:])


def solve(h, seed, **options):
    return siqe.solve(h, **{"backend": "sampler", "seed": seed, **options})


def blind(h, options):
    """The options of a user who knows the gap, and the energy to a tenth of it."""
    exact = siqe.plan(h, **options)
    level = solve(
        h, 0, **options | {"backend": "statevector", "inverter": "subspace", "shots": None}
    )
    return options | {"index": None, "near": level.energy + 0.1 * exact.gap, "gap": exact.gap}


def compare(variants):
    header("Problem", "Cap", "Method", "Seeds at the overlap", "Median overlap", "Converged",
          "Median shots", "CPU s a run", "Target")  # fmt: skip
    for name, (problem, options, overlap, seeds) in ROWS.items():
        for label, variant in variants.items():
            chosen = [variant(problem(seed), options) for seed in range(SEEDS)]
            began = time.process_time()
            runs = [solve(problem(seed), seed, **own) for seed, own in enumerate(chosen)]
            good = sum(run.overlap >= overlap for run in runs)
            row(
                name,
                f"{options['shots']:.0e}",
                label,
                f"{good} at {overlap}",
                f"{np.median([run.overlap for run in runs]):.4f}",
                sum(run.converged for run in runs),
                f"{np.median([run.shots for run in runs]):.2g}",
                f"{(time.process_time() - began) / SEEDS:.2f}",
                f"{seeds}: {verdict(good >= seeds)}",
            )


def rows():
    compare({"subspace": lambda h, options: options, "subspace, `--near --gap`": blind})


def rivals():
    compare(
        {
            "vqls": lambda h, options: options | {"inverter": "vqls"},
            "folded": lambda h, options: options | {"method": "folded"},
        }
    )


def scaling():
    """Four levels with fixed random eigenvectors, the middle two a gap apart."""
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0]
    gaps = 0.16 / 2.0 ** np.arange(5)

    def least_cap(gap, method):
        h, low, high = siqe.load(turn @ np.diag([-1, 0, gap, 1.2]) @ turn.T), 3.0, 13.0
        for _ in range(7):
            options = {
                "index": 1,
                "method": method,
                "shots": int(10 ** (middle := (low + high) / 2)),
            }
            failures = 0
            for seed in range(SEEDS):
                if (failures := failures + (solve(h, seed, **options).overlap < 0.99)) > 2:
                    break
            low, high = (middle, high) if failures > 2 else (low, middle)
        return 10**high

    print("\nThe least cap at which 18 of 20 seeds reach overlap 0.99.")
    header("Method", *(f"Δ = {gap:g}" for gap in gaps), "Exponent", "Target")
    for method in ("shift-invert", "folded"):
        caps = [least_cap(gap, method) for gap in gaps]
        slope = np.polyfit(np.log(gaps), np.log(caps), 1)[0]
        target = f"−2.5: {verdict(slope >= -2.5)}" if method == "shift-invert" else "–"
        row(method, *(f"{cap:.1e}" for cap in caps), f"{slope:.2f}", target)


def plans():
    print("\nRuns without --shots, against their plans.")
    header("Problem", "Converged", "Needed a second try", "Shots over the plan's", "Within 3×")
    cases = {
        name: [(problem(seed), options | {"shots": None}) for seed in range(SEEDS)]
        for name, (problem, options, _, _) in ROWS.items()
    }
    requests = [random_request(np.random.default_rng(seed)) for seed in range(100)]
    cases["random, 1 to 3 qubits"] = [(h, {"index": index}) for h, index, _, _ in requests]
    for name, own in cases.items():
        runs = [solve(h, seed, **options) for seed, (h, options) in enumerate(own)]
        ratios = np.array(
            [run.shots / siqe.plan(h, **o).shots for run, (h, o) in zip(runs, own, strict=True)]
        )[[run.converged for run in runs]]
        again = sum([step.stage for step in run.history].count("certificate") > 1 for run in runs)
        within = np.sum((ratios >= 1 / 3) & (ratios <= 3))
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}, median {np.median(ratios):.2f}"
        met = verdict(within == len(ratios))
        row(name, f"{len(ratios)} of {len(runs)}", again, spread, f"{within}: {met}")


def claims():
    def starved(h, options, rng):
        plan = siqe.plan(h, **options)
        shots = plan.needed_shots * np.exp(rng.uniform(np.log(0.05), np.log(2)))
        return options | {"shots": max(int(shots), plan.least_shots)}

    def near(energy, gap, rng, factor=1.0):
        return {"near": energy + rng.uniform(-0.45, 0.45) * gap, "gap": gap * factor}

    cases = {
        "`--index`, 5% to 200% of the shots needed": (
            600, lambda h, k, e, g, rng: starved(h, {"index": k}, rng)),
        "`--near` up to 0.45Δ off, the same caps": (
            600, lambda h, k, e, g, rng: starved(h, near(e, g, rng), rng)),
        "`vqls`, the same caps": (
            60, lambda h, k, e, g, rng: starved(h, {"index": k, "inverter": "vqls"}, rng)),
        "`--fidelity 0.9`, the same caps": (
            300, lambda h, k, e, g, rng: starved(h, near(e, g, rng) | {"fidelity": 0.9}, rng)),
        "`--gap` 1.5 to 5 times too large": (
            300, lambda h, k, e, g, rng: near(e, g, rng, rng.uniform(1.5, 5)) | {"shots": 1e10}),
        "gate and readout errors of 0.03% to 3%": (
            400, lambda h, k, e, g, rng: {
                "index": k, "backend": Faulty(3 * 10 ** rng.uniform(-4, -2))}),
        "`--gap` 10 to 50 times too large": (
            100, lambda h, k, e, g, rng: near(e, g, rng, rng.uniform(10, 50)) | {"shots": 1e10}),
    }  # fmt: skip
    print("\nCertificates on random operators, counted before the classical spectrum may veto one.")
    header(
        "Case", "Runs", "Certified", "False", "Still converged after the veto", "1 in 100, after it"
    )
    for place, (name, (count, options_for)) in enumerate(cases.items()):
        tally = np.zeros(3, int)
        for seed in range(count):
            rng = np.random.default_rng([place, seed])
            h, index, energy, gap = random_request(rng)
            result = solve(h, seed, **options_for(h, index, energy, gap, rng))
            said, false = claim(result, energy)
            tally += said, false, false and result.converged
        row(name, count, *tally, verdict(tally[2] <= tally[0] / 100))


def vendors():
    print("\nThe Ising row on each vendor's simulators, over 5 seeds.")
    header("Backend", "Converged", "Least overlap", "Median energy error", "Most seconds", "Target")
    for name in ("ibm:aer", "braket:local", "quantinuum:local", "ibm:fake_manila", "braket:noisy",
                 "quantinuum:noisy"):  # fmt: skip
        runs = [solve(ISING, seed, index=2, shots=3e5, backend=name) for seed in range(5)]
        converged, overlap = sum(run.converged for run in runs), min(run.overlap for run in runs)
        error = np.median([abs(run.energy - run.exact_energy) for run in runs])
        seconds = max(run.seconds for run in runs)
        target = f"converged in 120 s: {verdict(converged == 5 and seconds < 120)}"
        if "noise" in runs[0].details:
            target = f"overlap 0.95: {verdict(overlap >= 0.95)}"
        row(f"`{name}`", converged, f"{overlap:.4f}", f"{error:.3f}", f"{seconds:.1f}", target)


def kills():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tests.shots", folder, "20"]
        tally = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    header("Kills", "In mid-write", "Same result", "Recorded jobs repeated", "Target")
    row(*tally.values(), verdict(tally["same"] == 20 and not tally["repeated"]))


def main(names=()):
    for part in (rows, scaling, plans, claims, vendors, kills, rivals):
        if not names or part.__name__ in names:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
