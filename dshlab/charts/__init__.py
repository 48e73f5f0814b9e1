"""What each plot shows, as arrays, which both Matplotlib and the window draw."""
