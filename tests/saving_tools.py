import numpy as np
import xarray

import jaxnlse as nl


def assert_round_trips(result, names, folder):
    result.save(folder / "result.npz")
    again = nl.load(folder / "result.npz")
    assert type(again) is type(result) and repr(again) == repr(result)
    result.to_xarray().to_netcdf(folder / "result.nc", engine="h5netcdf")
    dataset = xarray.load_dataset(folder / "result.nc", engine="h5netcdf")
    for name in names:
        np.testing.assert_array_equal(getattr(again, name), getattr(result, name))
        np.testing.assert_array_equal(dataset[name], getattr(result, name))
    return again
