"""Which test gives the p-value? The methods, and the default's choice among them."""
