"""The classifier of pixels and patients, and its validation."""
