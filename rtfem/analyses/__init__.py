"""One module for each question, and when to stop."""
