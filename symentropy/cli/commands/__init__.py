"""One module for each command. Each has a function `run`, which takes the options and gives the exit status."""
