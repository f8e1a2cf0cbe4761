"""Paths of a diffusion."""
