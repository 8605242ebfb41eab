"""Which curve is meant? Nonlinear means, their starting values, and random parameters."""
