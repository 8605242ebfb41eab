"""What does a formula say? Its text, read into terms, codings and curves."""
