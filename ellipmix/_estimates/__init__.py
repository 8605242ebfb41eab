"""What did the fit find? The estimate, its cautions, and what follows without a test."""
