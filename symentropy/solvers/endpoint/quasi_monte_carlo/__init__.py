"""A law in several dimensions, by importance sampling."""
