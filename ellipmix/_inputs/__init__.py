"""From text and tables to a design: the arrays of a model, with their names."""
