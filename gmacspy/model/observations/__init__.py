"""Each kind of data: what the model predicts for it, and its likelihood."""
