"""What is in the data? Files and tables, read into columns of numbers or labels."""
