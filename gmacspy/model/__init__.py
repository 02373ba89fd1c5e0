"""The population model and its objective, as pure functions of an array namespace.

Building a class here resolves a case's blocks, mirrors and data rows into index arrays. Calling it
does a fixed number of array operations, with no in-place write and no branch on a parameter.
Years, seasons, fleets, sexes and classes count from 0.
"""
