"""How results reach the user: run folders, tables and the figures' style."""
