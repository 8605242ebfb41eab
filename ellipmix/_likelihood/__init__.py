"""The one likelihood, and its derivatives in the parameters and in the sample space."""
