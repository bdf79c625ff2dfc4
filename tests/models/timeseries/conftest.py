from tests.imputers.timeseries.conftest import wander  # noqa: F401
