"""The 3D map of all pixels, its clusters and its colours. It knows no outcome."""
