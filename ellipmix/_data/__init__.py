"""What is in the data? Tables as columns of numbers or labels, and the doubts about them."""
