"""Polar codes: their definition, CRCs, files and standard constructions."""
