"""An assessment report from the results of runs: one page, with its figures and tables."""
