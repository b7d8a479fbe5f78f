"""NumPy only: moments, decay modes or measured series in, times out."""
