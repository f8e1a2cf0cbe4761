"""The law of a(Y₁) − b(Y₂), a functional of the two ends of a path.

For a sum over coordinates, the logit of each coordinate's cdf is tabulated on panels, which shrink towards its singular
points. The cdf and the sf of a sum are integrals of positive terms, taken between the edges of both tables, so the
tails keep their relative accuracy. The result is tabulated in turn, and the next coordinate is added.
"""
