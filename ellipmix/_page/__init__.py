"""What does a colleague need to see? A whole analysis, as text, as JSON or as one page."""
