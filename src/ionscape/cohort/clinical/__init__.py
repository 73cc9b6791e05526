"""The clinical table: its columns, its cells, and which row is which patient."""
