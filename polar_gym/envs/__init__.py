"""The maze: its rules, the single and the vector env, observations and pictures."""
