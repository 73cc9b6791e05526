"""The Zarr store, which is a data set on disk, and the cache of such stores."""

from ._cache import cache_data, cached
from ._limits import cache_folder, check_size, memory_limit
from ._zarr import is_store, read_store, write_store

__all__ = [
    "cache_data",
    "cache_folder",
    "cached",
    "check_size",
    "is_store",
    "memory_limit",
    "read_store",
    "write_store",
]
