"""The Fokker–Planck equation in two and three dimensions, by finite volumes of order 8, or 7 where upwinded.

A finite-volume grid is a box that is cut into cells along perpendicular axes. The axes are turned to follow a valley,
and in a heavy tail the cells grow geometrically. Fluxes between cells are differences of order 8. Their usual form,
−f∞∇g, is exactly zero in equilibrium, so at late times the departure from equilibrium keeps its digits. Where advection
dominates, g is far steeper than f, and the flux is Af − ∇f with an upwind bias, of order 7. Time advances by a
Chebyshev series of the exponential. A pilot run cuts time into time slabs, in each of which the density moves by about
its own width, and finds the grid that each needs. Finer runs then follow the same remeshing schedule, each with cells
1.4 times shorter and a somewhat wider box.

A bump or a wall could fall between the nodes. So if the formula can have one, the potential is also compared with its
interpolant at many random points and at its wells, and the cells are halved where they differ. A kink is rounded, by
averaging over shifted grids.

A density at given points, and so `delta_s`, is solved for afresh until two grids agree on ln f to 1e-4, or to 3e-3 in
the tails. Its logarithm is refused below about exp(−49) of the peak.
"""
