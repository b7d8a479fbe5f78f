"""From the stored vectors to maps, curves and the summary, with no further solve."""
