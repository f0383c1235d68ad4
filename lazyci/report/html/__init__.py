"""A run, a plan or a study as one HTML file. The scripts and styles that draw it are in assets/."""
