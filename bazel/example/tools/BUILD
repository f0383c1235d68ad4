# The package of the rules that the others load.
