"""Many methods on one matrix: the runs, their queue and the leaderboard."""
