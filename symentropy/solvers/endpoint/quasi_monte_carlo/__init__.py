"""The law of a(Y₁) − b(Y₂) in several dimensions, by randomised quasi-Monte Carlo with importance sampling.

The quantity is a(Y₁) − b(Y₂), so only the joint law of a(Y₁) and Y₂ is needed. Some dozens of piecewise linear
functions of a are carried through the window by the finite volumes, and give that joint density as a short, low-rank
sum. Both positions are drawn from the grids with scrambled Sobol points, and weighed by it. In a short window Y₂
remembers more than those functions can hold, and it is then the end of a path of Heun's second-order scheme.

The error adds three parts. The first is 3.5 standard errors of the cdf, from 16 independent scrambles. The second is
1.5 times its change from the last coarser run, on the same points; that run also has a smaller box, fewer functions and
half the steps. The third is what the bins and their smoothing can miss. The grid is refined, or the sample doubled,
until the sum is within the tolerance. A value that recurs in the sample is an atom, and gets a bin of its own. The mean
comes from the two marginals, and has no sampling error.

Under the product density, pairs are drawn by importance, from Student laws that are adapted to the joint density, on
the same 16 scrambles. The sample doubles until three standard errors of the cdf are within the tolerance.
"""
