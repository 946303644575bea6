"""Least squares: the weights of some users in a forgery, and the users who explain it best."""
