"""∫ exp(−s) pdf(s) ds for 30 random forces, and the error of the product approximation on the paper's examples."""

from hard_cases import random_force
from line_cases import theorem_error

import symentropy as se

if __name__ == "__main__":
    laws = (se.Diffusion(force).entropy(*window) for force, *window in map(random_force, range(30)))
    worst = max(map(theorem_error, laws))
    print(f"30 random forces: the integral of exp(-s) over the pdf is within {worst:.0e} of 1")
    print("| model | y0 | [1/8, 1/4]: gap | mass | [1/2, 1]: gap | mass |\n| --- | --- | --- | --- | --- | --- |")
    for model in (se.DryFriction(), se.SechPower(), se.StudentT(), se.DoubleWell()):
        for y0 in (0, 1.5, 3) if isinstance(model, se.DoubleWell) else (0, 1, 2):
            cells = []
            for window in [(y0, 0.125, 0.25), (y0, 0.5, 1)]:
                mass = model.entropy(*window, density="product").mass
                cells += [f"{model.approximation_gap(*window)[0]:.3f}", f"{mass:.2f}"]
            print(f"| {model.name} | {y0} | {' | '.join(cells)} |", flush=True)
    raise SystemExit(int(worst > 1e-7))
