"""What is in this file? Bytes -> a grid of cells -> a sheet with a header -> a data frame.

A reading that could be wrong is never guessed: the message names the row and the option that
decides. A column that is not plainly numbers stays text, and is judged if a model reads it.
"""
