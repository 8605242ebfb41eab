"""What is the model for these rows? Arrays with their names, and hypotheses about them."""
