"""The sheet language: text in, expressions out."""
