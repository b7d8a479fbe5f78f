"""Reading the files of MODFLOW-2005 and MODFLOW-NWT."""
