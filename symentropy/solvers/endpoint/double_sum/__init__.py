"""The paper's double sum over pairs of points (section 2.4).

Under the product density the weight of a pair is uⱼ vₖ exp(−|xⱼ − xₖ|²) in whitened coordinates, for any force and
dimension, and on a grid the exponential depends on j − k alone. The C loop sorts the second points by b, sums all those
that share a bin in registers, and touches the bins once for each such run. An exact density is interpolated from a few
hundred values a row.
"""
