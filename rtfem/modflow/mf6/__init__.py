"""The input files of MODFLOW 6."""
