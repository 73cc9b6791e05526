"""One module for each method, with its `SETTINGS` and `run`. The registry loads them late."""
