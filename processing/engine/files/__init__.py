"""Design files and tower catalogues, as people really save them."""
