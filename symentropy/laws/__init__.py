"""Distributions in float64."""
