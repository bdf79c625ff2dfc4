"""Latent classes and hidden Markov states, within which the columns are independent."""
