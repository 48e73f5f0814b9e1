"""What a finished noise spectrum does not state: its scatter, and which points are spurs."""
