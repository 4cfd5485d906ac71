"""Specs, matrix families and file formats. Nothing here knows of the methods."""
