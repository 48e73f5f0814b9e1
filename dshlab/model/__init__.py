"""What a spectrum should be, given a laser, an interferometer and a receiver."""
