"""The climate behind a record. Intervals carry both the chance of these years and their gaps.

They stay wide for a record without gaps, and assume that the climate does not change. For what
happened in the recorded years, see [`mipy.this_record`][].
"""

from mipy.climate.levels import ReturnLevels, return_levels
from mipy.climate.long_term import normals

__all__ = ["ReturnLevels", "normals", "return_levels"]
