"""Sliders for the chapters."""
