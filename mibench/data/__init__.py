"""Cards, file readers, channel names, markers and the MOABB dataset."""
