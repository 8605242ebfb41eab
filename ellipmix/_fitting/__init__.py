"""Maximum likelihood for many replicates at once, under linear restrictions or none."""
