"""The toolbox algorithms: parameters in, layers out."""
