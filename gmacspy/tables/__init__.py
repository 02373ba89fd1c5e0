"""Tables and figures: reading them from files, and writing them into a folder safely."""
