"""Imputation from latent classes, which are independent or follow a Markov chain in time."""

METHODS = {"mixture": "imputers:Mixture", "hmm": "imputers:HMM"}
