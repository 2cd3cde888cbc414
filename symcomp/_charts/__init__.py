"""What a chart shows: its range and its points. `_render` draws it."""
