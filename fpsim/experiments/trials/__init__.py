"""One Monte Carlo trial, from a coalition to a verdict, and the counts that trials add up to."""
