"""Working out which of a file's arrays is what. ``readers/_arrays.py`` is the way in."""
