"""The numerics of the time-series imputer: a latent vector autoregression on a regular grid."""
