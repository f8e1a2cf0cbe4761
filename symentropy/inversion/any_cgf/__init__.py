"""The Bromwich integral of a cgf that is known only by its values, by the trapezoid rule on hyperbolic contours."""
