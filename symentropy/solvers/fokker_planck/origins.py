from symentropy.numerics.densities import GAUSS_NODES as GAUSS_NODES
from symentropy.numerics.densities import GAUSS_WEIGHTS as GAUSS_WEIGHTS
from symentropy.numerics.densities import Density, point_mass

Origin = Density
SpreadOrigin = Density
PointOrigin = point_mass
