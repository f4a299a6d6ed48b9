"""The leaderboard: one table of runs, with a view for single tasks and a view for a suite."""
