"""Videos to and from files."""
