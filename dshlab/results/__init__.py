"""The result of an analysis: its text, its JSON and its files."""
