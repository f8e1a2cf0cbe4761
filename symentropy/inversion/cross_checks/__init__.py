"""Routes to a Gaussian law that share nothing with the contour but its terms."""
