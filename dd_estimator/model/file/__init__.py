"""From the text of a model file to its parts, with errors that name the line."""
