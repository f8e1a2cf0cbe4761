"""From a cumulant generating function to a law, by the Bromwich integral along a contour."""
