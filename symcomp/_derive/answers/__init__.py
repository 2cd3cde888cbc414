"""The answers to questions that are no single quantity, such as `tail_class(X)`."""
