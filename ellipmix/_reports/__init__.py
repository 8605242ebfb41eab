"""Results as text, HTML, tables, dicts and plots."""
