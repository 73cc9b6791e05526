"""Tests: clusters against outcome and against batches, and ions against clusters."""
