"""The distribution of each column within a class."""
