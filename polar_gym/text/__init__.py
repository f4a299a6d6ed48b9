"""The one reader of tables in text, for frames, matrices and reference curves."""
