"""The largest inputs accepted. Each is checked before the memory for it is allocated."""

from mtsp.errors import InputError

MAX_CITIES = 100_000
MAX_MATRIX_CITIES = 5_000
MAX_FILE_BYTES = 200 * 2**20
MAX_MAGNITUDE = 1e12  # of a coordinate or distance, so that squares and sums stay finite
MAX_ROUTE_LENGTH = 1e3 * MAX_MAGNITUDE  # the largest max_length


def require_size(cities: int, *, matrix: bool) -> None:
    limit, form = (MAX_MATRIX_CITIES, "as a distance matrix") if matrix else (MAX_CITIES, "by coordinates")
    if cities > limit:
        raise InputError(f"{cities:,} cities are past the limit of {limit:,} for an instance given {form}.")
    if cities < 2:
        raise InputError(f"an instance needs a depot and at least one more city, but this has {cities}.")
