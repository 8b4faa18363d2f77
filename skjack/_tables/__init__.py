"""Lay out a table of results for people, as text, HTML or Markdown."""
