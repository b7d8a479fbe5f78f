"""The stored vectors to maps, curves, the summary and warnings."""
