import netCDF4
import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def make(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture
def netcdf(tmp_path):
    """Write variables, each (dimensions, values, attributes), exactly as they are given."""

    def make(form="NETCDF4", about=None, unlimited=(), **variables):
        path = tmp_path / "data.nc"
        with netCDF4.Dataset(path, "w", format=form) as file:
            file.setncatts(about or {})
            for label, (dims, values, attrs) in variables.items():
                values, attrs, dims = np.asarray(values), dict(attrs), dims.split()
                if values.dtype.kind == "U":
                    values = values.astype("S8")[..., None].view("S1")
                    dims = [*dims, "strlen"]
                elif values.dtype == np.int64:
                    values = values.astype(np.int32)
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, None if dim in unlimited else size)
                fill = attrs.pop("_FillValue", None)
                variable = file.createVariable(label, values.dtype, dims, fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(attrs)
                variable[...] = values
        return path

    return make
