"""From a column of text to numbers, truth values, directions or text."""

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * place for place, point in enumerate(_POINTS.split())}
