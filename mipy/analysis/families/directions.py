"""Regression with a direction as the outcome."""

from typing import ClassVar

from mipy.analysis.families.custom import Adapter


class ProjectedNormal(Adapter):
    classes = ("ProjectedNormalRegression",)
    names: ClassVar = {"projected_normal": "mipy.models:ProjectedNormalRegression"}


ADAPTERS = [ProjectedNormal()]
