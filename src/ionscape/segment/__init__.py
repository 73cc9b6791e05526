"""Segmentation: the ion filter, the methods and their scores."""
