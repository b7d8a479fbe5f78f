"""What the user states: aquifer, boundaries, wells and their changes."""
