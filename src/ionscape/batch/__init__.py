"""A queue of tasks for worker processes, which survives failures and resumes."""
