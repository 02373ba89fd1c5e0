"""From raw records to the rows of a data file. Nothing here imports the model.

Each command has a module, whose function gives a `Prepared`.
"""
