"""A module for each heading of `gmacspy --help`, whose `group` holds the commands under it.

Each command imports the model only when it is run, so that `--help` need not load NumPy and SciPy.
"""
