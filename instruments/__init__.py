"""Analyzers and oscilloscopes, reached through VISA."""
