from .famd import FAMDFit as FAMDFit, fit_famd as fit_famd
from .gaussian import GaussianFit as GaussianFit, fit_gaussian as fit_gaussian
from .gaussian_mixture import (
    GaussianMixtureFit as GaussianMixtureFit,
    fit_gaussian_mixture as fit_gaussian_mixture,
)
from .pca import PCAFit as PCAFit, fit_pca as fit_pca
from .projected_normal import ProjectedNormalRegression as ProjectedNormalRegression
from .regimes.emission.families import Family as Family
from .regimes.fitting import fit_hmm as fit_hmm, fit_latent_class as fit_latent_class
from .regimes.results import HMMFit as HMMFit, LatentClassFit as LatentClassFit
