"""The law of an additive functional with end terms in one dimension, from the Feynman–Kac equation.

A temperature T only divides the force, and makes the clock run as T. A mobility that varies is taken away by Lamperti's
change of coordinate. The integral of a field goes to the two ends of the path, and on a ring its rise over a turn
twists the boundary condition.

The Feynman–Kac equation is then solved by Strang splitting. A splitting step freezes the force at its midpoint, and
advances the density by the Fokker–Planck solver. Between two steps the density is multiplied by exp(λΔU), so all λ
advance as the columns of one state. Any other functional changes only that factor. The scheme is of order two, and
Richardson extrapolation takes it to a step of zero. Its error is even in the step, or goes in half powers next to a
wall, and the family that changes least with the last level is taken. The mesh is adapted on a trial run, and checked by
halving every element. The end terms of the heat and the entropy oscillate in the position. They are integrated against
the mesh's polynomials by Filon's rule, which is exact at any frequency.

Each segment's steps follow its own narrowest well. The steps run in C, with numpy code beside them. Under a twist the
modes turn and grow with the drift, so there are two more steps for each standard deviation that the particle can drift.
A step damps the far tails only so much, so under a real λ the steps are shorter, and the density is weighed only where
the particle then is.

A start's tails may reach 10⁵ kT up a steep wall. Elements there are advection-dominated, as under a static force, and
grow as the probability falls. The first steps are graded geometrically, since the descent is quickest then.

The cdf is Gil-Pelaez's integral over the imaginary axis, by the midpoint rule, on a range from Chernoff's bound. If the
terms fall slowly, a smooth filter parts off the high frequencies. Those come from a few narrow places, so a far wider
step serves for them, and each factor of three in frequency costs the same. `error` sums the changes from the last
extrapolation and the finer mesh, and the terms that are left out. Moments come from runs of their own, round a small
circle in λ. On a ring the characteristic function revives wherever the twist is one again, however long the window. The
first six revivals are probed, and the series goes past each one that matters.

A far tail is Bromwich's integral along a line of tilt c, on a mesh that reaches exp(−42). Each tail has two zones,
whose tilts and steps come from Chernoff's bound. Any density that the law needs is solved for again, to a relative
error.

A rate that is flat in places makes the cdf a series in the root of the distance from some values, as in Lévy's arcsine
law. Those singularities are subtracted by Eckhoff's method: gamma distributions are fitted to the highest frequencies,
and what is left dies away.

An atom's probability is the chance of never leaving a flat stretch, whose ends may move. That is a problem with
absorbing ends, and is solved by finite volumes and Crank–Nicolson steps. Across the interval that the frequencies do
not resolve, the rest of the cdf is taken for a power of the distance from the atom. The mean of a smooth function uses
the filtered cdf there instead, which has the true moments.

The periodic state is the fixed point of the map of one cycle, and the scgf is ln of the principal eigenvalue of the
tilted map, over the period. Arnoldi's method finds both for each length of the step, and Richardson's extrapolates
them. The fixed point is sought from two starts. A quick cycle or a high barrier leaves them apart, and the map's matrix
is then squared until its columns agree, which subtracts nothing. A window of n cycles applies the n-th power of the
tilted map in its Krylov space. The error of the mean grows as n h², and the law's width as √n, so the step h shrinks as
the fourth root of n. A cycle's cumulants are Cauchy's integrals.

In a steady state the scgf is the principal eigenvalue K of ψ″ + Aψ′ + λrψ. Each spectral element is condensed to a 2 ×
2 transfer matrix, whose leaks are proportional to K − λr, so nothing cancels over a barrier. K is the root of the
characteristic function, or of Hill's discriminant, at which ψ has no zero. An open side is cut with the boundary
condition of the decaying WKB solution, so a lost bound state leaves the edge of the continuous spectrum. A finer mesh
of a wider span must confirm every third value. The cumulants come from Rayleigh–Schrödinger perturbation theory, on two
meshes.

The strip comes from the WKB asymptotics at each wall and open side, out to 2⁵⁶ widths. For the rate function, K(λ)/λ is
fitted by a piecewise Chebyshev series, in fixed zones that are solved when they are first needed. At an end of the
range of a bounded rate it is the Dirichlet eigenvalue of the stretch on which the rate has that value.
"""
