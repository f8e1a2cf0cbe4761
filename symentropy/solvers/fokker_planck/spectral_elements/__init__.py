"""The Fokker–Planck equation of any force in one dimension, by Galerkin spectral elements.

Galerkin spectral elements of degree 16 hold g = f/f∞, with an edge at each jump of the force, so the error is of order
17. The weak form needs only the potential at the nodes, and zero flux is its natural boundary condition. It makes a
Markov chain between the nodes, which has detailed balance with the exact Boltzmann weights. The domain comes from a
bound on how far a particle can get, and the elements shrink with the steepness of the tail that is wanted. In an
advection-dominated region, which is a steep wall that the particle only descends, they are long, and most of the force
is a plain drift.

Time advances by Padé steps of order 15, each through a Schur complement on the ends of the elements; or for the whole
transition matrix by repeated squaring of its band. Rounding errors then stay local, so the tails keep their relative
accuracy, which a sum over eigenfunctions would lose. No pivot of a step is found by a subtraction, and each row of the
matrix is kept at a sum of one, so a rate of crossing of exp(−30) keeps its digits too.

At late times g is nearly constant in each basin, which is a well behind a high barrier, and the entropy is a small
difference of two such constants. So the departure from each is followed on its own, from t₁ on to t₂. A symmetric start
in a symmetric potential is solved on one half, since rounding would excite an odd mode that outlasts the rest. A
transition density is returned only where it is positive and two meshes agree on ln f, to 1e-8 × min(max(1, |ln f|),
100).
"""
