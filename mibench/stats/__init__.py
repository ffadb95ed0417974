"""Tests and chance levels: tables in, tables out."""
