"""What does a plot of a fit show? Its points and curves, as plain tables."""
