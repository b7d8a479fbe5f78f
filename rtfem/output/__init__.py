"""Gauges fields and figures to files: XDMF, summary, plots and report."""
