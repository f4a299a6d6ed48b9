"""What every result needs to reach the user: run folders, tables and the figures' style."""
