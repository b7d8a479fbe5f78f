"""Text, tables and units: what the columns of a file mean."""
