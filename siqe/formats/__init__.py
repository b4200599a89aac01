"""One reader a file format, and conversion from and to other libraries' operators."""
