"""A law from its moment generating function, by integrating along a contour."""
