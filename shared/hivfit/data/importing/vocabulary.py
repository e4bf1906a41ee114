"""What the words in a heading mean."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from hivfit.data.importing.grid import fold

Role = Literal["value", "lower", "upper", "sd", "remark"]
Kind = Literal["time", "subperiod", "area", "code", "indicator", "stratum", "remark"]

_AREA = (
    r"(?:ref |reference |who |geographic )?(?:country|countries|area|region|location|entity"
    r"|geography|geo|territory|economy|state|province|county|district|pays|pais|land)"
)
_KINDS: dict[Kind, str] = {
    "time": r"(?:calendar |fiscal |report(?:ing)? |diagnosis |dim time |mid )?"
    r"(?:years?|yr|dates?|time|t|period|time period|time dim|annees?|anos?|anno|jahr|fecha|datum)"
    r"(?: (?:of \w+|in \w+|years?|days?|weeks?|months?|yyyy|code|id))?",
    "subperiod": r"(?:month|quarter|week|day)s?",
    "code": rf"(?:{_AREA} )?(?:iso ?(?:alpha ?)?[23]?(?: ?c| code)?|code)|{_AREA} (?:id|code)"
    r"|spatial dim(?: value code)?|fips|m ?49|code (?:du )?pays",
    "area": rf"{_AREA}(?: (?:or |and )?{_AREA})?(?: name| short| label)?"
    r"|geo name short|nom du pays",
    "indicator": r"(?:indicator|indicateur|indicador|series|measure|variable|metric|cause"
    r"|multiplier|observable|unit|units|unit of measure)(?: name| label)?",
    "stratum": r"(?:age|ages|sex|sexe|sexo|gender|race|ethnicity|race ethnicity|subgroup|group"
    r"|stratum|category|transmission category|dim ?\d|replicate)(?: groups?| name| label| band)?",
    "remark": r"(?:.* )?(?:(?:foot)?notes?|comments?|flags?|source|remarks?|id|code|modified)"
    r"|unnamed \d+|index|row|no",
}
_BOUND = r"(?: (?:bound|limit|estimate|value|ci|ui|95|ci ?95|uncertainty))*"
_ROLES: dict[Role, str] = {
    "lower": rf"(?:(?:95 )?(?:ci|ui) )?(?:lower|low|lo|lb|lcl|lci|min|inferieure?){_BOUND}",
    "upper": rf"(?:(?:95 )?(?:ci|ui) )?(?:upper|high|hi|ub|ucl|uci|max|superieure?){_BOUND}",
    "sd": r"sd|std|stdev|standard deviation",
    "remark": r"(?:foot)?notes?|comments?|flags?",
    "value": r"(?:point |central |best )?estimates?|value",
}
_GENERIC = re.compile(
    r"(?:(?:obs|fact|data|formatted|display|numeric|values?|val|valeur|valor|estimates?"
    r"|number|count|total|n)\b ?)*"
)
_RATE = re.compile(
    r"%|‰|\b(?:percent\w*|pct|perc|rates?|ratio|proportion|share|fraction|coverage|taux|tasa|taxa"
    r"|pourcentage|porcentaje|(?:per|pour|por) ?(?:\d+|cent|capita|thousand|million))|/ ?100"
)
_SUBGROUP = re.compile(
    r"\b(?:child\w*|adults?|adultes|adolescents?|young|youth|infants?|wom[ae]n|men|(?:fe)?males?"
    r"|girls|boys|enfants|femmes|hommes|ninos|mujeres|hombres|under \d+)\b"
    r"|(?<![\d-])\d\d? ?(?:(?:-|to) ?\d\d?(?![\d-])|\+)"
)
_EVERYONE = re.compile(r"adults? (?:and|&|\+) children|adultes et enfants|adultos y ninos")
_TOTAL = re.compile(
    r"(?:grand )?totals?|all(?: \D+)?|both(?: sexes)?|(?:sex )?btsx|overall|tous|todos"
)
_MULTIPLE = re.compile(r"\b(?:(thousands?|milliers|miles|x ?1 ?000|000 ?s)|(millions?|millones))\b")

# A word in the second pattern names a count or a rate, according to the publisher.
_QUANTITIES = {
    "prevalence": (
        r"living with|plhiv|plwha?|pvvih|vivant avec|viven con|vivendo com|hiv population",
        r"prevalence|prevalencia",
    ),
    "deaths": (r"deaths?|deces|muertes|mortes|obitos|todesfalle", r"mortality|mortalite"),
    "new_infections": (
        r"new (?:hiv )?infections?|newly infected|nouvelles infections|nuevas infecciones"
        r"|novas infeccoes|neuinfektionen|nouvellement infecte\w*",
        r"incidence|incidencia",
    ),
    "new_diagnoses": (r"(?:new|hiv) diagnoses", None),
    "population": (r"population|poblacion|populacao|bevolkerung", None),
}
COUNTS = tuple(_QUANTITIES)
"""The series names that models read as numbers of people."""
_DISEASE = r"hiv|aids|vih|sida"
_COUNTED = r"number|numbers|count|cases|nombre|numero|people|persons"
_NEUTRAL = re.compile(
    rf"{_COUNTED}|estimated?|estimates|total|totale|annual|all|ages?|sex|sexes|both|of|the|with"
    r"|due|to|from|by|among|in|and|related|units|value|no|n|year|per|new|personnes|personas|pessoas"
    r"|estime|estimado|de|du|des|le|la|au|a|el|par|por|que|con|lies|relacionadas|tous|\d{4}"
)
_PUBLISHED = re.compile(
    r"world|bank|worldbank|wb|who|gho|unaids|aidsinfo|owid|cdc|ihme|data|export|download|copy"
    r"|country|countries|region|regions|global|table|title|epidemic|trend|\d+"
)


class Quantity(NamedTuple):
    name: str
    surely_a_count: bool


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d{4})", " ", text[:1000])
    return " ".join(re.findall(r"\w+", fold(spaced)))


def kind_of(heading: str) -> Kind | None:
    """What a column that holds no figures is for."""
    text = words(heading)
    return next((kind for kind, form in _KINDS.items() if re.fullmatch(form, text)), None)


def split_role(heading: str) -> tuple[str, Role]:
    """`Deaths (lower bound)` is the `lower` of `Deaths`."""
    cuts = [found.start() for found in re.finditer(r"[^\W_]+|(?<=[a-z])[A-Z]", heading)]
    cuts += [found.start() for found in re.finditer(r"(?<=[a-z])[A-Z]", heading)]
    for role, form in _ROLES.items():
        for cut in sorted(cuts)[-6:]:
            if re.fullmatch(form, words(heading[cut:])):
                return heading[:cut].rstrip(" _-.,:(["), role
        for cut in sorted(cuts)[1:4][::-1] if role in ("lower", "upper", "sd") else ():
            if re.fullmatch(form, words(heading[:cut])):
                return heading[cut:], role
    return heading, "value"


def is_generic(heading: str) -> bool:
    """Says nothing of what is counted, as `Value` does."""
    return not is_rate(heading) and bool(_GENERIC.fullmatch(words(heading)))


def is_rate(heading: str) -> bool:
    return bool(_RATE.search(fold(heading)))


def is_subgroup(heading: str) -> bool:
    return bool(_SUBGROUP.search(_EVERYONE.sub("", fold(heading))))


def is_total(stratum: str) -> bool:
    return bool(_TOTAL.fullmatch(words(stratum)))


def multiple_in(heading: str) -> int:
    """1,000 for `Deaths (thousands)`."""
    found = None if is_rate(heading) else _MULTIPLE.search(words(heading))
    return 1 if found is None else 1_000 if found[1] else 1_000_000


def quantity_in(heading: str, beside: str | None = None) -> Quantity | None:
    """What a heading counts, if every word of it agrees: `Deaths averted` is not `deaths`.

    A title or a file's name may also hold a publisher and the words `beside`, such as the area.
    """
    if is_rate(heading) or is_subgroup(heading):
        return None
    text = _MULTIPLE.sub("", _EVERYONE.sub("", words(heading.replace("&", " and "))))
    for name, forms in _QUANTITIES.items():
        for form in filter(None, forms):
            rest, found = re.subn(rf"\b(?:{form})\b", " ", text)
            others = [word for word in rest.split() if not _NEUTRAL.fullmatch(word)]
            if name != "population":
                others = [word for word in others if not re.fullmatch(_DISEASE, word)]
            if beside is not None:
                allowed = words(beside).split()
                others = [w for w in others if w not in allowed and not _PUBLISHED.fullmatch(w)]
            if found and not others and not (name == "prevalence" and "new" in rest.split()):
                counted = re.search(rf"\b(?:{_COUNTED})\b", rest) or multiple_in(heading) > 1
                return Quantity(name, form == forms[0] or bool(counted))
    return None
