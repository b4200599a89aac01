"""Linear solvers. Each gives x ∝ (H − σ)⁻¹b."""
