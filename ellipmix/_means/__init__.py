"""What does the model predict? Predictions, means and their differences."""
