"""The search behind `design`."""
