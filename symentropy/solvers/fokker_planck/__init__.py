"""Solutions of the Fokker–Planck equation ∂f/∂τ = ∇·(∇f − Af): by spectral elements, or by finite volumes."""
