"""`python -m polar_agents` is `polar-maze`."""

from polar_agents.cli import main

main()
