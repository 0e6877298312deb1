"""Arrays of numbers: NumPy's files, and what JSON holds of the same kind."""

import io
import math

import numpy as np

from mtsp.errors import InputError
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import AXES, Options, Reading
from mtsp.model.instance import MAX_FILE_BYTES, Instance

PICKLE_ADVICE = (
    "Loading a pickle runs its code, so none is ever loaded. If you trust it, convert it yourself: "
    'numpy.save("cities.npy", numpy.asarray(pickle.load(open(FILE, "rb")), float))'
)


class Stack(InputError):
    """A file that holds several instances, where one is wanted."""

    def __init__(self, readings: list[Reading]) -> None:
        super().__init__(f"the file holds {len(readings):,} instances. A grid takes them all.")
        self.readings = readings


def sole(readings: list[Reading]) -> Reading:
    """Raises `Stack` if there are several."""
    if len(readings) > 1:
        raise Stack(readings)
    return readings[0]


def layer_name(name: str, index: int, count: int) -> str:
    return f"{name}#{index}" if count > 1 else name


def load_array(data: bytes) -> np.ndarray:
    """The header is checked first: it may claim any size, or objects."""
    stream = io.BytesIO(data)
    formats = np.lib.format
    try:
        old = formats.read_magic(stream) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
        if kind.hasobject:
            raise InputError(f"the array holds pickled objects. {PICKLE_ADVICE}")
        if math.prod(shape) * max(kind.itemsize, 1) > MAX_FILE_BYTES:
            raise InputError(f"an array of the shape {shape} is past the limit of the file's size.")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # NumPy's reader raises many kinds on a damaged header
        raise InputError(f"the array is damaged: {error}") from None


def read_array(array: np.ndarray, name: str, options: Options) -> Reading:
    """A square is a matrix, but 3 × 3 only if its diagonal is nothing. Two or three columns are points."""
    if array.ndim == 3 and len(array):
        return sole(
            [read_array(one, layer_name(name, i, len(array)), options) for i, one in enumerate(array)]
        )
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise InputError(f"an array of {array.dtype} in the shape {array.shape} is no instance.")
    if not options.allows("matrix") and not options.allows("coordinates"):
        raise InputError(f"an array is coordinates or a matrix, not {options.format}.")
    if others := options.columns.keys() - {*AXES, "ignore"}:
        raise InputError(f"an array has no column for {min(others)}. Save it as a table with headings.")
    if not options.allows("coordinates") or (not options.format and not options.columns and is_matrix(array)):
        array = np.where(np.isin(array, options.no_road), np.inf, array) if options.no_road else array
        return Reading(Instance.from_matrix(array, name=name), "matrix", "an array of distances")
    return _points(array, name, options)


def is_matrix(array: np.ndarray) -> bool:
    if array.ndim != 2 or array.shape[0] != array.shape[1] or len(array) < 3:
        return False
    if len(array) > 3:
        return True
    diagonal = np.diag(array)
    others = array[~np.eye(3, dtype=bool)]
    filler = (diagonal == diagonal[0]).all() and (diagonal[0] <= 0 or diagonal[0] >= others.max())
    return bool((filler or np.isnan(diagonal).all()) and not (others < 0).any())


def _points(array: np.ndarray, name: str, options: Options) -> Reading:
    numbers = {role: given[0] for role, given in options.columns.items() if role in AXES}
    skipped = options.columns.get("ignore", ())
    if not all(n.isdecimal() and 0 < int(n) <= array.shape[1] for n in (*numbers.values(), *skipped)):
        raise InputError(f"an array's columns are numbered from 1 to {array.shape[1]}.")
    if skipped and not numbers:
        kept = [str(n) for n in range(1, array.shape[1] + 1) if str(n) not in skipped]
        numbers = dict(zip("xyz", kept, strict=False))
    if numbers:
        spherical = "latitude" in numbers
        axes = [axis for axis in (("latitude", "longitude") if spherical else "xyz") if axis in numbers]
        points = array[:, [int(numbers[axis]) - 1 for axis in axes]]
        instance = Instance.from_coordinates(
            points, name=name, metric="great_circle" if spherical else "real"
        )
        unused = {str(n) for n in range(1, array.shape[1] + 1)} - {numbers[axis] for axis in axes}
        return Reading(instance, "coordinates", f"an array of coordinates ({', '.join(axes)})").noting(
            Leftover(f"column '{n}'", n, Risk.NONE if n in skipped else Risk.POSSIBLE) for n in sorted(unused)
        )
    steps = array[:, 0] - np.arange(len(array)) if array.shape[1] == 3 and len(array) > 3 else None
    if steps is not None and steps[0] in (0, 1) and (steps == steps[0]).all():
        instance = Instance.from_coordinates(array[:, 1:], name=name, ids=array[:, 0].astype(int))
        note = "the first column counts up, and is read as ids. Otherwise: --columns x=1,y=2,z=3"
        return Reading(
            instance, "coordinates", "an array of coordinates (id, x, y)", warnings=(note,), has_ids=True
        )
    return Reading(Instance.from_coordinates(array, name=name), "coordinates", "an array of coordinates")
