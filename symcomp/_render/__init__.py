"""Derivations and reports as text, Markdown, LaTeX and PDF."""
