from symentropy.problem.protocol import ForceField as ForceField
from symentropy.problem.protocol import Segment as Segment
