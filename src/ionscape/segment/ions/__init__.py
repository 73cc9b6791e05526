"""The matrix that methods get: the non-empty pixels, and the ion filter."""
