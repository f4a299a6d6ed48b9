"""Figures. Import these modules where they are used, since matplotlib is slow to load."""
