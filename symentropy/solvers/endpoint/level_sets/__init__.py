"""The law of a(Y₁) − b(Y₂) in one dimension, by quadrature of the joint density over the sublevel sets of a − b.

The entropy is a(Y₁) − b(Y₂), with a and b the values of ln g at the two times, where g = f/f∞. The heat has the same
form, with the potential for both, and so has the work of two jumps. Both terms, and the joint density, are held as
piecewise Chebyshev series on panels. Only the pairs of panels that hold some probability are kept, which in a narrow
window are a thin band; on a ring there is such a pair for each number of turns. They are cut into rectangles on which a
and b are monotone, and which shrink towards a point as flat as that of y³ or y⁴. For a given s most rectangles lie on
one side of the level curve. In the rest, the inner integral ends on a root and is exact, and the outer one is adaptive
after a change of variable that removes its square-root ends. The error falls about as the 16th power of a panel's
width. The law is built on finer and finer grids until two agree on the cdf to 1e-8. `error` is twice their difference,
plus the probability that an error of 1e-12 in the quantity could move.

A polynomial errs by a part of its greatest value. So a pair of panels is refined until its error is small beside the
tail that it lies in, which a rough law of the nodes tells. A grid does so down to its floor, a tail of 1e-7, 1e-16 or
1e-31. It is trusted only as far out as a coarser grid agrees with it, and the deeper ones are built when they are
needed.

The mgf is a sum over pairs of panels, on each of which exp(λ(a − b)) is a product. Each factor is integrated against
the panel's polynomials, as in Filon's method, so that neither growth nor oscillation needs a finer grid. A value that
rests on far tails must agree on two grids. `expect` is the Stieltjes integral ∫ f dF, with polynomials for f and for
the cdf F on adaptive panels. It never uses the density, so a spike or a step loses no probability. An atom comes from a
pair of stretches on which a and b are flat from one break of the potential to the next.

Panels shrink geometrically towards a singular end. On the last, the singular end element, the density is replaced by
its mean, which a power of the distance gives. By reciprocity, M(−1) is the mass of a window that starts at t₂, over the
law's own mass, and is computed so. Under the exact density that restates the fluctuation theorem, and is no check of
it.
"""
