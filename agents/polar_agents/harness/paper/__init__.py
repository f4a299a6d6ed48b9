"""Makes a paper's figures and tables from the rows of a benchmark."""
