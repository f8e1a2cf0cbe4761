"""The search for a point at which a relation fails.

The points are seeded, so a verdict changes from run to run only if the limit of time is reached. They are:

- simple fractions of both signs; and zeros, ones and equal values;
- the roots, kinks and level points of every part, with points beside and between them;
- whole numbers, the statement's own constants, and scales from 1e-30 to 1e30;
- 150 points that are drawn on many scales.

An inequality is then followed downhill from its closest points. A complex symbol also goes on and beside both axes, an
undefined function takes nine unlike shapes, and matrices of sizes 1 to 4 do not commute. The sides must agree to 30
digits. A point at which more than about 10000 digits cancel is not counted. Only exact arithmetic or enclosures can
refute.
"""
