"""The files of a results folder: how they are written, read back and summarised."""
