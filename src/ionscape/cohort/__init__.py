"""Spatially mapped t-SNE, and subpopulations against outcome."""
