"""What every layer needs: errors, MPI helpers, text, tables and files."""
