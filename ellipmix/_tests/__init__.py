"""What do the data reject? Tests, intervals and their simulation, with names and notes."""
