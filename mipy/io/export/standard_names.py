"""The CF standard names that stations use. Providers also invent names, which CF forbids."""

import re

_LENGTH = r"[cmk]?m|met(er|re)s?|ft|foot|feet|nautical_mile"
_WAVES = r"sea_surface_(swell_|wind_)?wave"
#: Patterns of names, by the pattern of the units that suit them.
_NAMES = {
    _LENGTH: rf"{_WAVES}_significant_height|sea_surface_wave_(maximum|mean)_height|"
    r"sea_surface_wave_mean_height_of_highest_tenth|sea_surface_wave_maximum_crest_height|"
    r"sea_surface_height_above_(geoid|mean_sea_level|sea_level|reference_ellipsoid)|"
    r"water_surface_height_above_reference_datum|visibility_in_air|depth|height|altitude|"
    r"sea_floor_depth_below_sea_surface|surface_snow_thickness|sea_ice_thickness|"
    r"(lwe_)?thickness_of_snowfall_amount|thickness_of_rainfall_amount|"
    r"lwe_thickness_of_precipitation_amount",
    r"s|seconds?": rf"{_WAVES}_(mean_period|period_at_variance_spectral_density_maximum|"
    r"mean_period_from_variance_spectral_density_(first|second|inverse)_frequency_moment)|"
    r"sea_surface_(swell|wind)_wave_period|duration_of_sunshine|"
    r"sea_surface_wave_(zero_upcrossing_period|significant_period|maximum_period|"
    r"period_of_highest_wave|mean_period_of_highest_tenth)",
    r"degrees?(_true)?|radians?": rf"{_WAVES}_((from|to)_direction|directional_spread)|"
    r"sea_surface_wave_(from_direction|directional_spread)_at_variance_spectral_density_maximum|"
    r"wind_(from|to|gust_from)_direction|direction_of_sea_water_velocity|"
    r"sea_water_velocity_(from|to)_direction|platform_(orientation|course)",
    r"[cm]?m(/s| s-1)|met(er|re)s?/second|km/h|mile/h|knots?": r"wind_speed(_of_gust)?|"
    r"(eastward|northward)_(wind|sea_water_velocity)|upward_(air|sea_water)_velocity|"
    r"sea_water_speed|speed_of_sound_in_sea_water|rainfall_rate|lwe_precipitation_rate",
    r"[hk]?Pa|[md]?bar|(milli|deci)bars?": r"(surface_)?air_pressure|"
    r"air_pressure_at_(mean_)?sea_level|sea_water_pressure(_due_to_sea_water)?|"
    r"water_vapor_partial_pressure_in_air",
    r"K|deg(rees?_)?(C|Celsius|F)|[Cc]elsius|kelvin": r"(air|dew_point|wet_bulb|soil|surface|"
    r"sea_water|sea_surface|sea_surface_skin|sea_water_potential)_temperature",
    r"1|%|percent|1e-0?3|0\.001": r"(relative|specific)_humidity|cloud_area_fraction|"
    r"sea_(water|surface)_salinity|sea_water_(practical_salinity|turbidity)|sea_ice_area_fraction|"
    r"sea_water_ph_reported_on_total_scale|fractional_saturation_of_oxygen_in_sea_water",
    r"W( m-2|/m\^?2)": r"surface_(down|up)welling_(short|long)wave_flux_in_air|"
    r"surface_upward_(latent|sensible)_heat_flux",
    r"S( m-1|/m)|mS( cm-1|/cm)": r"sea_water_electrical_conductivity",
    r"(kg|mg|ug)( m-3|/m3|/[lL]| [lL]-1)": r"sea_water_(density|sigma_theta)|"
    r"mass_concentration_of_(oxygen|chlorophyll|chlorophyll_a)_in_sea_water",
    r"m3( s-1|/s)|ft3/s": r"water_volume_transport_in_river_channel",
    r"degrees?_north": "latitude",
    r"degrees?_east": "longitude",
}


def is_standard(name: str, unit: str) -> bool:
    """Whether a name is known to be one of CF's, and the unit, as UDUNITS spells it, suits it."""
    return any(
        re.fullmatch(names, name) and re.fullmatch(units, unit) for units, names in _NAMES.items()
    )
