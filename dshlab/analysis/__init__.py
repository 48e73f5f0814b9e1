"""The stages strung together: records, two detectors, intensity noise and many files."""
