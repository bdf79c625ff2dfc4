# A method's class can be imported without a line here, which tells type checkers and the
# reference pages of it.
from .censored.tobit import Tobit as Tobit, TwoLevelTobit as TwoLevelTobit
from .chained.imputer import Chained as Chained
from .column.estimator import Estimator as Estimator
from .column.lasso import Lasso as Lasso
from .column.logistic import LogReg as LogReg, PolyReg as PolyReg
from .column.loglinear import Gamma as Gamma, NegativeBinomial as NegativeBinomial
from .column.norm import Norm as Norm, NormBoot as NormBoot
from .column.pmm import PMM as PMM
from .column.polr import Polr as Polr
from .column.sample import Sample as Sample
from .column.transformed import TransformedNorm as TransformedNorm
from .column.trees import Cart as Cart, RandomForest as RandomForest
from .column.two_level import TwoLevelNorm as TwoLevelNorm, TwoLevelPMM as TwoLevelPMM
from .directions.general_projected_normal import GeneralProjectedNormal as GeneralProjectedNormal
from .directions.inline import CircularDirect as CircularDirect, CircularPassive as CircularPassive
from .directions.matching import CircularPMM as CircularPMM
from .directions.projected_normal import ProjectedNormal as ProjectedNormal
from .directions.von_mises import VonMises as VonMises
from .joint.donors import NND as NND, SPMM as SPMM
from .joint.famd import FAMD as FAMD
from .joint.gaussian import GaussianEM as GaussianEM
from .joint.gibbs import GaussianGibbs as GaussianGibbs
from .joint.mixture import GaussianMixture as GaussianMixture
from .joint.pca import PCA as PCA
from .multilevel.logistic import TwoLevelLogReg as TwoLevelLogReg, TwoLevelPolr as TwoLevelPolr
from .protocols import (
    Checking as Checking,
    ColumnImputer as ColumnImputer,
    ColumnModel as ColumnModel,
    Draw as Draw,
    Log as Log,
    OutcomeModel as OutcomeModel,
    Preparing as Preparing,
    Resumable as Resumable,
    Shiftable as Shiftable,
    Table as Table,
    TableImputer as TableImputer,
    TableModel as TableModel,
    Traits as Traits,
)
from .regimes.imputers import HMM as HMM, Mixture as Mixture
from .registry import ALL_KINDS as ALL_KINDS, Method as Method, Methods as Methods
from .rows import Column as Column, Rows as Rows, Target as Target
from .timeseries.imputer import TimeSeries as TimeSeries
