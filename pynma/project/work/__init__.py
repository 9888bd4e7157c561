"""Steps that are known by their content, and the files that they leave."""
