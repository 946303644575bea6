"""Several observations of one code: `pooling` adds them up, and `pieces` merges their traces."""
