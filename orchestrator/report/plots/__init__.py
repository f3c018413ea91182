"""One kind of plot in each file."""
