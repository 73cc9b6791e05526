"""What several methods share: reductions, graphs, and ways from points to labels."""
