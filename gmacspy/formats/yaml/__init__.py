"""A whole case as one YAML file with named fields."""
