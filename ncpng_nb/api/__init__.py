"""Internal. The public names are those in `ncpng_nb.__all__`."""
