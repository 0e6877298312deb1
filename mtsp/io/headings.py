"""What a heading means, in the languages that users write."""

import re
import unicodedata
from functools import lru_cache

_WORDS = {
    "id": "id no nr num number index idx node nodeid cityid code kod plaka "
    "custno customerno customerid cityno nodeno",
    "name": "name city cityname town label place location site stop customer "
    "ad isim il şehir ort stadt nom ville nombre ciudad nome città cidade naam город название 名称 城市",
    "x": "x xcoord xcoordinate coordx xpos posx east easting",
    "y": "y ycoord ycoordinate coordy ypos posy north northing",
    "z": "z zcoord zcoordinate coordz zpos posz",
    "latitude": "lat latitude latitud latitudine latitudinea enlem breite breitengrad breedte breedtegraad "
    "szerokość šířka breddgrad breddegrad leveysaste szélesség широта πλάτος lintang vĩđộ "
    "纬度 緯度 위도 خطالعرض العرض عرض अक्षांश",
    "longitude": "lon lng long longitude longitud longitudine longitudinea boylam länge laenge längengrad "
    "laengengrad lengte lengtegraad długość délka längdgrad lengdegrad længdegrad pituusaste hosszúság "
    "долгота довгота μήκος bujur kinhđộ 经度 經度 経度 경도 خطالطول الطول طول देशांतर देशान्तर",
    "depot": "depot depots isdepot depo depomu depósito deposito isbase ishome isstart склад",
    "salesmen": "salesmen vehicles numvehicles numsalesmen araçsayısı",
    "earliest": "earliest earliesttime early ready readytime release releasetime open opens opening opentime "
    "earlieststart earliestarrival notbefore availablefrom twstart twearly twopen windowstart windowopen "
    "timewindowstart starttime enerken açılış",
    "latest": "latest latesttime late due duedate duetime deadline close closes closing closetime "
    "lateststart latestarrival notafter mustarriveby arriveby deliverby dueby availableuntil "
    "twend twlate twclose windowend windowclose timewindowend endtime engeç kapanış",
    "service": "service servicetime serviceduration hizmetsüresi servissüresi "
    "servicemin servicemins serviceminutes serviceseconds servicehours",
    "speed": "speed speeds velocity vehiclespeed vehiclespeeds speedfactor speedkmh speedkph speedmph hız "
    "geschwindigkeit vitesse velocidad",
    "demand": "demand demands talep bedarf nachfrage demanda demande",
}
_EDGE_WORDS = {  # for the distance, in order of preference
    "from": "from source src origin orig start tail u i o node1 city1 id1 nodea citya startnode "
    "kaynak nereden başlangıç kalkış çıkış von de desde origen origine",
    "to": "to target dst dest destination end head v j node2 city2 id2 nodeb cityb endnode "
    "hedef nereye bitiş varış nach vers hasta destino",
    "distance": "distance dist mesafe uzaklık entfernung distanz distancia distanza km kilometres kilometers "
    "miles metres meters length weight cost value w d maliyet duration time traveltime süre minutes seconds",
}
_DIRECTION_WORDS = {  # further columns of a list of edges
    "reverse": "reversecost reversedistance reverselength reverseweight reverse rcost backcost "
    "returncost returndistance backwardcost costreverse distancereverse distanceback",
    "one_way": "oneway isoneway directed isdirected tekyön einbahn einbahnstrasse",
    "two_way": "twoway istwoway bidirectional isbidirectional bothways undirected çiftyön",
}
_TOPIC_WORDS = {  # what `--ignore` calls a kind of data, whatever the file calls it
    "demands": "capacity capacities vehiclecapacity vehiclecapacities kapasite kapazität",
    "windows": "window windows timewindow timewindows tw tws",
    "service": "servicetimes servicedurations",
    "ends": "ends end endindex endlocations",
    "shipments": "shipments pickupsdeliveries pickupanddelivery pickupsanddeliveries precedence precedences",
    "fixed_edges": "fixededges",
}
_TOPIC_OF_ROLE = {
    "demand": "demands",
    "earliest": "windows",
    "latest": "windows",
    "service": "service",
    "speed": "speeds",
    "depot": "depots",
}
_TOTALS = (
    "total totals grandtotal rowtotal sum rowsum mean average avg toplam geneltoplam ortalama summe gesamt"
)
_ATTRIBUTES = "population pop nüfus einwohner area elevation altitude rakım"
_CONSTRAINT_WORDS = {
    # One of these words makes a constraint of whatever stands under the heading.
    "rule": "window windows tw deadline deadlines due earliest latest opens opening closes closing "
    "skill skills shift shifts precedence predecessor predecessors appointment zeitfenster frist",
    # One of these does so for numbers. "Delivery address" is no constraint.
    "quantity": "demand demands capacity capacities cap load loads payload quantity qty weight weights "
    "volume pallets parcels boxes kg kgs lb lbs tons tonnes litres liters pickup pickups delivery "
    "deliveries deliver ready open close arrive arrival before after until vehicle vehicles salesman "
    "salesmen required optional max maximum limit talep kapasite yük miktar ağırlık bedarf kapazität "
    "gewicht menge nachfrage demanda demande poids peso",
    # Every city is visited, so these change no route's cost.
    "other": "service duration time times min süre priority prize profit penalty öncelik",
}
_TIME_WORDS = ("time", "dur", "minutes", "seconds", "hours", "sure")
_QUALIFIERS = r"geogr(?:a(?:ph|f)(?:ische|iczna|ica|ique|ical|ic))?|zemepisna|γεωγραφικο|جغرافیایی"


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """Without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(filter(str.isalnum, plain))


def _vocabulary(words: dict[str, str]) -> dict[str, str]:
    return {folded(word): role for role, listed in words.items() for word in listed.split()}


_ROLE_OF = _vocabulary(_WORDS)
_EDGE_ROLE_OF = _vocabulary(_EDGE_WORDS)
_DIRECTION_OF = _vocabulary(_DIRECTION_WORDS)
_TOPIC_OF = _vocabulary(_TOPIC_WORDS)
_KIND_OF = _vocabulary({**_CONSTRAINT_WORDS, "attribute": _ATTRIBUTES, "total": _TOTALS})


def role_of(heading: str) -> str | None:
    """Whatever its case, punctuation or unit."""
    bare = _bare(heading)
    return _ROLE_OF.get(bare) or _ROLE_OF.get(re.sub(_QUALIFIERS, "", bare))


def axis_in(heading: str) -> str | None:
    """The axis that one word of the heading names, as in `POINT_X`."""
    axes = set(map(_ROLE_OF.get, _words(heading))) & {"x", "y", "z", "latitude", "longitude"}
    return axes.pop() if len(axes) == 1 else None


def edge_role(heading: str) -> tuple[str, int] | None:
    """The role in a list of edges, and a rank: a lower one is the likelier heading for it."""
    order = list(_EDGE_ROLE_OF)
    bare = _bare(heading)
    if bare in _EDGE_ROLE_OF:
        return _EDGE_ROLE_OF[bare], order.index(bare)
    if role_of(heading) in _TOPIC_OF_ROLE or direction_role(heading):
        return None
    known = [word for word in _words(heading) if len(word) > 1 and word in _EDGE_ROLE_OF]
    if len({_EDGE_ROLE_OF[word] for word in known}) == 1 and not axis_in(heading):
        role = _EDGE_ROLE_OF[known[0]]
        rank = order.index(known[0])
        return role, rank + (role != "distance") * len(order)
    return None


def direction_role(heading: str) -> str | None:
    """The role of a column that says how an edge may be travelled backwards."""
    return _DIRECTION_OF.get(_bare(heading))


def topic_of(name: str) -> str | None:
    """The kind of data that a column, key or section of this name holds, such as "demands"."""
    name = re.sub(r"_section$", "", name, flags=re.IGNORECASE)
    return _TOPIC_OF.get(_bare(name)) or _TOPIC_OF_ROLE.get(role_of(name) or "")


def is_total(heading: str) -> bool:
    return _KIND_OF.get(_bare(heading)) == "total"


def is_rule(heading: str) -> bool:
    """Whether the heading names a constraint, such as a deadline, whatever stands under it."""
    return topic_of(heading) == "windows" or "rule" in _kinds(heading)


def is_quantity(heading: str) -> bool:
    """Whether numbers under the heading are a constraint, such as loads or a limit."""
    return topic_of(heading) == "demands" or "quantity" in _kinds(heading)


def is_about_routing(heading: str) -> bool:
    return bool(topic_of(heading) or _kinds(heading) & _CONSTRAINT_WORDS.keys())


def is_no_city(heading: str) -> bool:
    """Whether this is a word for something else than a place."""
    return bool(role_of(heading)) or _bare(heading) in _KIND_OF or is_about_routing(heading)


def names_durations(name: str) -> bool:
    """Whether a key or a heading is that of travel times."""
    return any(word in folded(name) for word in _TIME_WORDS) and not topic_of(name)


def is_like_depot(name: str) -> bool:
    """Such as "Main depot" or "Warehouse 2"."""
    words = _words(name)
    return len(words) <= 2 and any(_ROLE_OF.get(word) == "depot" or word == "warehouse" for word in words)


def _kinds(heading: str) -> set[str | None]:
    return set(map(_KIND_OF.get, [_bare(heading), *_words(heading)]))


def _bare(heading: str) -> str:
    return folded(re.sub(r"(?<=.)[(\[（].*|[_ ](?:km|m|deg|degrees)$", "", heading, flags=re.IGNORECASE))


def _words(heading: str) -> list[str]:
    return list(map(folded, re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))
