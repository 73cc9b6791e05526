"""Formats that hold whole arrays: NumPy, AnnData, Analyze 7.5 and the cohort .mat."""

from ._analyze import is_analyze, read_analyze
from ._h5ad import read_h5ad, write_h5ad
from ._mat import is_cohort_mat, read_mat
from ._npz import is_our_npz, read_npz, write_npz

__all__ = [
    "is_analyze",
    "is_cohort_mat",
    "is_our_npz",
    "read_analyze",
    "read_h5ad",
    "read_mat",
    "read_npz",
    "write_h5ad",
    "write_npz",
]
