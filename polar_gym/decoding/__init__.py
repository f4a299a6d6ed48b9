"""The list decoder."""
