"""What pooling needs from one fit, whatever the model."""
