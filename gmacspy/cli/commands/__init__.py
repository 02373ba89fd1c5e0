"""Every module here defines one `command`.

They import only click at the top, so that `--help` need not load NumPy and SciPy.
"""
