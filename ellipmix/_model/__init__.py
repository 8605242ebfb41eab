"""The general elliptical model: a family, and mu_i and Sigma_i with their derivatives."""
