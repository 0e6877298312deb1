"""The points of map files: GeoJSON (RFC 7946), KML and GPX."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from mtsp.errors import InputError
from mtsp.io.headings import role_of
from mtsp.io.leftovers import Keys, Leftover, Risk
from mtsp.io.reading import AXES, CONVERSION
from mtsp.io.text import Members, Text

_KINDS = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPoint", "Point")
_GEOJSON_KEYS = (
    *("type", "id", "crs", "bbox", "properties"),
    *("features", "geometries", "geometry", "coordinates"),
)
_APPEARANCE = (  # elements that say how a map looks or where it came from
    *("name", "description", "open", "visibility", "Snippet", "Style", "StyleMap", "styleUrl", "LookAt"),
    *("Camera", "Schema", "metadata", "desc", "cmt", "sym", "link", "src", "ele", "time", "address"),
)

Element = ElementTree.Element


class Places(NamedTuple):
    """A record for each point of a map file."""

    form: str
    records: list[Members]
    leftovers: list[Leftover]
    warnings: tuple[str, ...] = ()


def is_geojson(content: Any) -> bool:
    return isinstance(content, dict) and content.get("type") in _KINDS


def geojson_places(text: Text, content: dict[str, Any]) -> Places:
    degrees = re.search(r"CRS84|4326|4269|4258", str(content.get("crs") or "CRS84"))
    axes = ("longitude", "latitude") if degrees else ("x", "y")
    warnings = () if degrees else ("its crs is not WGS 84, so the coordinates are read as x and y.",)
    features = content.get("features") or content.get("geometries") or [content]
    records = []
    skipped: Counter[str] = Counter()
    leftovers = _foreign_members(content, "")
    for number, feature in enumerate(features if isinstance(features, list) else [None], 1):
        if not isinstance(feature, dict):
            raise text.error(number, "the feature is no object.")
        geometry = feature.get("geometry", feature)
        kind = str(geometry.get("type")) if isinstance(geometry, dict) else "null geometry"
        if kind not in ("Point", "MultiPoint"):
            skipped[kind] += 1
            continue
        points = [geometry.get("coordinates")] if kind == "Point" else geometry.get("coordinates")
        for point in points if isinstance(points, list) else [None]:
            if not isinstance(point, list) or len(point) < 2:
                raise text.error(number, "the point has no longitude and latitude.")
            records.append(dict(zip(axes, point, strict=False)) | _properties(feature))
            if any(point[2:]):
                leftovers.append(Leftover("the points' altitudes"))
        leftovers += _foreign_members(feature, " of a feature") if feature is not content else []
        leftovers += [Leftover(f"the property '{key}'") for key in _given(feature) if role_of(key) in AXES]
    if not records:
        raise InputError("the GeoJSON holds no points.")
    if skipped:
        place = f"{skipped.total():,} features that are not points ({', '.join(skipped)})"
        leftovers.append(Leftover(place, "features", Risk.POSSIBLE))
    return Places("GeoJSON", records, list(dict.fromkeys(leftovers)), warnings)


def is_xml(text: Text) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!doctype|(\w+:)?(kml|gpx|html)\b)", text.content, re.IGNORECASE))


def xml_places(text: Text) -> Places:
    """The placemarks of KML, or the waypoints of GPX; without waypoints, the points of its routes."""
    if re.search(r"<!(doctype|entity)", text.content, re.IGNORECASE):
        raise InputError("this XML declares a document type, which neither KML nor GPX has.")
    try:
        root = ElementTree.fromstring(text.content.strip())
    except ElementTree.ParseError as error:
        raise text.error(error.position[0], f"not valid XML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "gpx"):
        raise InputError(
            f"the layout is not recognised: this is XML with the root <{root.tag}>. Of XML, only KML and GPX "
            f"are read.\n  {CONVERSION}"
        )
    used: set[Element] = set()
    records = list((_placemarks if root.tag == "kml" else _waypoints)(root, used))
    if not records:
        raise InputError(f"the {root.tag.upper()} holds no points. Lines, areas and tracks are not read.")
    return Places(root.tag.upper(), records, _unused_elements(root, used))


def _foreign_members(content: dict[str, Any], owner: str) -> list[Leftover]:
    known = [key for key in _GEOJSON_KEYS if key != "properties" or "features" not in content]
    return Keys({key: value for key, value in content.items() if key not in known}).leftovers(owner)


def _given(feature: dict[str, Any]) -> Members:
    return feature["properties"] if isinstance(feature.get("properties"), dict) else {}


def _properties(feature: dict[str, Any]) -> Members:
    """The geometry alone says where a point is."""
    kept: Members = {}
    for key, value in _given(feature).items():
        if isinstance(value, dict):
            kept |= {f"{key} {inner}": member for inner, member in value.items()}
        elif role_of(key) not in AXES:
            kept[key] = value
    return {"id": feature["id"]} | kept if "id" in feature and "id" not in map(role_of, kept) else kept


def _placemarks(root: Element, used: set[Element]) -> Iterator[Members]:
    for placemark in root.iter("Placemark"):
        fields = {}
        for data in [*placemark.iter("Data"), *placemark.iter("SimpleData")]:
            used.add(data)
            if role_of(key := data.get("name", "")) not in AXES:
                fields[key] = data.findtext("value", data.text or "")
        for point in placemark.iter("Point"):
            used.add(point)
            numbers = point.findtext("coordinates", "").split(",")
            position = dict(zip(("longitude", "latitude"), [*numbers, ""], strict=False))
            yield _named(placemark, used) | position | fields


def _waypoints(root: Element, used: set[Element]) -> Iterator[Members]:
    for point in list(root.iter("wpt")) or root.iter("rtept"):
        used.add(ElementTree.SubElement(point, "position"))  # for the attributes, so that other children show
        yield _named(point, used) | {"latitude": point.get("lat", ""), "longitude": point.get("lon", "")}


def _named(point: Element, used: set[Element]) -> Members:
    name = point.find("name")
    if name is None:
        return {}
    used.add(name)
    return {"name": name.text or ""}


def _unused_elements(root: Element, used: set[Element]) -> list[Leftover]:
    """By tag: the outermost elements of which nothing was used."""
    counts: Counter[str] = Counter()
    waiting = list(root)
    while waiting:
        if (element := waiting.pop()) in used:
            continue
        if used.isdisjoint(element.iter()):
            counts[element.tag] += 1
        else:
            waiting += element
    return [
        Leftover(f"<{tag}> ({count:,} of them)", tag, Risk.NONE if tag in _APPEARANCE else Risk.POSSIBLE)
        for tag, count in sorted(counts.items())
    ]
