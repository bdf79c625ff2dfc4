"""The latent process: its parameters, its slow part, and exact draws of its gaps."""
