"""Regions and tables, as other programs take and give them."""

from ._geojson import Outline, read_outlines, write_outlines
from ._label_image import holds_regions, read_label_image, write_label_image, write_probability_maps
from ._mask import read_mask
from ._meshes import MESH_SUFFIXES, write_surfaces
from ._pixel_table import number_classes, read_pixel_labels, read_pixel_table, write_pixel_table
from ._tables import TABLE_SUFFIXES, write_table

__all__ = [
    "MESH_SUFFIXES",
    "TABLE_SUFFIXES",
    "Outline",
    "holds_regions",
    "number_classes",
    "read_label_image",
    "read_mask",
    "read_outlines",
    "read_pixel_labels",
    "read_pixel_table",
    "write_label_image",
    "write_outlines",
    "write_pixel_table",
    "write_probability_maps",
    "write_surfaces",
    "write_table",
]
