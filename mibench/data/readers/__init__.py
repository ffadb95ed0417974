"""File readers. Each gives a tidy ``Recording``, or raises an error that names the file."""
