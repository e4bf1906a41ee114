"""What the words in a heading mean."""

import re
from typing import Literal, NamedTuple

from hivfit.data.importing.cells.grid import fold
from hivfit.data.importing.cells.memory import remembered

Kind = Literal["time", "subperiod", "area", "code", "indicator", "stratum", "remark"]

_AREA = (
    r"(?:ref |reference |who |geographic )?(?:country|countries|area|(?:sub)?region|location|entity"
    r"|geography|geo|territory|economy|state|province|county|district|pays|pais|land|bundesland"
    r"|provincia|departement|departamento|estado|entidad|municipio|regiao|uf)"
)
_NAMED = r"(?: name| short| labels?| display| (?:de )?residencia)?"
PERIOD_WORDS = {
    "quarter": fold(r"quarters?|qtr|trimestre|quartal|kwartaal|triwulan|квартал|季度|四半期|분기"),
    "month": fold(
        r"months?|mois|mes|(?:melde|diagnose)?monat|mese|maand|bulan|miesiąc|tháng|mwezi|месяц"
        r"|月份?|월|เดือน"
    ),
    "week": fold(
        r"(?:epi|iso|mmwr|year)?(?:week(?:s|ly|nr|no|num)?|wk)|yyyyww|semaine|(?:ano)?semana"
        r"|(?:melde|kalender)?woche|kw"
        r"|settimana|vecka|uge|uke|viikko|tydzień|minggu|tuần|неделя|[周週]次?|주차|주|สัปดาห์"
    ),
    "day": fold(r"days?|jour|dia|tag|giorno|день|日|일"),
}
_YEAR = re.compile(
    fold(
        r"\b(?:years?|yr|annees?|an|anos?|anno|anul|any|\w*jahr|jaar|år|aar|vuosi|rok|év|godina"
        r"|tahun|taon|mwaka|y[\u0131i]l|năm|год|рік|έτος|سال|(?:ال)?(?:سنة|عام)|שנה|वर्ष|साल|년도|년|연도)\b"
        r"|年[度份次]?$|^ปี|^พ ศ"
    )
)
_DATE = re.compile(
    fold(r"\b(?:dates?|fecha|datum|tanggal|tarih|дата|period\w*|season|saison|temporada)\b")
    + fold(r"|日期|日付|年月|날짜|วันที่")
)
_KINDS: dict[Kind, str] = {
    "time": r"(?:calendar |fiscal |financial |report(?:ing)? |diagnosis |dim |dim time |mid |ref "
    r"|mmwr |epi )?(?:years?|yr|dates?|time|t|period[oe]?|time period|time dim|annees?|anos?|anno"
    r"|(?:melde|diagnose|berichts)?jahr|fecha|datum)"
    r"(?: (?:(?:of|in|de|do|du) \w+|years?|days?|weeks?|months?|yyyy|code|id|diagnostico"
    r"|notificacao))?",
    "subperiod": r"(?:calendar |fiscal |report(?:ing)? |diagnosis |mmwr |cdc |epi(?:demiological)? "
    r"|iso |surveillance |statistical |morbidity |onset |notification )?"
    rf"(?:{'|'.join(PERIOD_WORDS.values())})"
    r"(?: (?:(?:(?<!s )of|de|do|du) \w+|name|number|num|no|diagnostico"
    r"|notificacao|epidemiologi(?:ca|que)))?",
    "code": rf"(?:{_AREA} )?(?:iso ?(?:alpha ?)?[23]?(?: ?c| code)?|code)|{_AREA} (?:id|code)"
    r"|spatial dim(?: value code)?|fips|(?:dim geo code )?m ?49|code (?:du )?pays",
    "area": rf"{_AREA}(?: (?:or |and )?{_AREA})*{_NAMED}|geo name short|nom du pays",
    "indicator": r"(?:indicator|indicateur|indicador|indikator|series|measure|variable|metric|cause"
    r"|cause of death|multiplier|observable|unit|units|unit (?:of )?measure|unit mult(?:iplier)?"
    r"|power ?code|scalar factor|uom)(?: name| label)?|ind name|gho display",
    "stratum": r"(?:dim |current )?(?:age|ages|sex|sexe|sexo|gender|geschlecht|edad|alter|race"
    r"|ethnicity|race ethnicity|subgroup|group|stratum|category|transmission category|dim ?\d"
    r"|replicate)(?: groups?| name| label| band)?",
    "remark": r"(?:.* )?(?:(?:foot)?notes?|comments?|flags?|source|remarks?|g?id|uuid|code|modified"
    r"|prefix)|unnamed \d+|index|row|no|decimals|coordinate|vector|(?:start|end) ?year"
    r"|obs (?:status|conf)|observation (?:status|confidentiality)|last update|year display",
}
_GENERIC = re.compile(
    r"(?:(?:obs|observation|fact|data|formatted|display|numeric|num|values?|val|valeur|valor|wert"
    r"|estimates?|number|count|amount|anzahl|nr|total|n)\b ?)*"
)
_CONFIDENCE = re.compile(r"\(?9[05] ?% ?(?:ci|ui|ic|confidence interval)\)?", re.I)
_RATE = re.compile(
    r"%|‰|\b(?:percent\w*|pct|perc|rates?|ratio|proportion|share|fraction|coverage|taux|tasa|taxa"
    r"|pourcentage|porcentaje|prozent|anteil|rt|p hthab"
    r"|(?:per|pour|por|pro|je) ?(?:\d+|cent|capita|thousand|hundred|million|mil|mille))|/ ?100"
)
_SUBGROUP = re.compile(
    r"\b(?:child\w*|adults?|adultes|adolescents?|young|youth|infants?|wom[ae]n|men|(?:fe)?males?"
    r"|girls|boys|enfants|femmes|hommes|ninos|mujeres|hombres|under \d+|adultos|criancas|homens"
    r"|mulheres|masculino|femen?ino|feminino|kinder|frauen|manner|mannlich|weiblich|pa?ediatric"
    r"|msm|pwid|sex workers?|who inject|prisoners|transgender|aged \d+)\b"
    r"|(?<![\d-])\d\d? ?(?:(?:-|to) ?\d\d?(?![\d-])|\+)"
)
_EVERYONE = re.compile(
    r"adults?(?: \(?(?:ages? )?15\+?\)?)? (?:and|&|\+) children"
    r"(?: \(?(?:ages? )?0[- ]14(?: years)?\)?)?|adultes et enfants|adultos y ninos"
    r"|(?:men and women|males? and females?|women and men)"
)
_TOTAL = re.compile(
    r"(?:grand )?total[se]?|all(?: (?!other|remaining|but|except|unknown|causes?\b)\D+)?"
    r"|both(?: sexes)?|(?:sex )?btsx|overall|(?:tous|toutes|todos|todas)"
    r"(?: (?!.*(?:autres|otr|outr|caus))\D+)?"
    r"|ambos(?: (?:os |los )?sexos)?|ensemble|(?:ins)?gesamt|alle|total all ages"
    r"|(?:agegroup )?years ?all"
)
_MULTIPLES = {
    100: r"hundreds",
    1_000: r"thousands?|milliers|miles|milhares|em mil|tausend|tsd|ths|(?:x|in) ?1 ?000(?: ?s)?"
    r"(?! ?\d| hab| inhab| pop| per| people| live| birth| uninf)"
    r"|(?<!\d )1? ?000 ?s|(?<!\d )000(?! ?\d)",
    100_000: r"lakhs?",
    1_000_000: r"millions?|millones|milhoes|millionen|mio",
    1_000_000_000: r"billions?",
}
_MULTIPLE = re.compile(rf"\b(?:{'|'.join(f'({form})' for form in _MULTIPLES.values())})\b")
_CUMULATIVE = re.compile(r"\b(?:cumul\w*|acumulad\w*|kumul\w*|running totals?)\b")
_SERIES_CODE = re.compile(r"\[[A-Z]{2}(?:\.[A-Z0-9]+)+\]")

# A word in the second pattern names a count or a rate, according to the publisher.
_QUANTITIES = {
    "prevalence": (
        r"living with|plhiv|plwha?|pvvih|vivant avec|viven con|vivendo com|hiv population"
        r"|current number of cases of hiv",
        r"prevalence|prevalencia",
    ),
    "deaths": (
        r"deaths?|dying|deces|muertes|defunciones|mortes|obitos|todesfalle",
        r"mortality|mortalite",
    ),
    "new_infections": (
        r"new (?:hiv )?infections?|newly infected|nouvelles infections|nuevas infecciones"
        r"|novas infeccoes|neuinfektionen|nouvellement infecte\w*|new cases of hiv(?= aids in)",
        r"incidence|incidencia",
    ),
    "new_diagnoses": (r"(?:new|hiv) diagnoses|neudiagnosen|nuevos diagnosticos", None),
    "population": (r"population|poblacion|populacao|bevolkerung", None),
}
_ANY_QUANTITY = re.compile("|".join(form for pair in _QUANTITIES.values() for form in pair if form))
COUNTS = tuple(_QUANTITIES)
"""The series names that models read as numbers of people."""
_THERAPY = r"(?:arts?|arvs?|tarv?|(?:anti ?retroviral |hiv )?(?:therapy|treatment)|antiretrovirals)"
_TREATED = re.compile(
    rf"\b(?:(?:currently |active )?(?:on|receiving|accessing|sous|en) {_THERAPY}(?: {_THERAPY})?"
    rf"|{_THERAPY} (?:clients|patients)|treated|tx curr)\b|^art$"
)
_AVERAGE = re.compile(r"\b(?:mean|median|average|avg|moyenne|promedio|media|mediana|positivity)\b")
_STOCK = re.compile(
    r"\b(?:living|plhiv|prevalen\w+|population|current(?:ly)?|curr|active(?! tb| tub)"
    r"|in (?:care|follow up|treatment|behandlung)|suppressed|(?:en|em|sous) tra\w+mento?)\b"
)
_FLOW = re.compile(
    r"\b(?:new(?:ly)?|start\w*|initiat\w*|deaths?|died|lost|stopp\w*|test(?:s|ed)|treated"
    r"|diagnoses|notifications|admissions|visits|births|nuev[oa]s|nov[oa]s|nouve\w+)\b"
)
_SO_FAR = re.compile(r"\b(?:cum|ytd|to date|so far|ever)\b")
_DISEASE = r"hiv|aids|vih|sida"
_COUNTED = r"number|numbers|count|cases|nombre|numero|people|persons"
_NEUTRAL = re.compile(
    rf"{_COUNTED}|estimated?|estimates|total|totale|annual|all|ages?|sex|sexes|both|of|the|with"
    r"|due|to|from|by|among|in|and|related|units|value|no|n|year|per|new|personnes|personas|pessoas"
    r"|estime|estimado|de|du|des|le|la|au|a|el|par|por|que|con|lies|relacionadas|tous|\d{4}"
    r"|that|are|aged|unaids|numeric|amount|nr"
)
_PUBLISHED = re.compile(
    r"world|bank|worldbank|wb|who|gho|unaids|aidsinfo|owid|cdc|ihme|data|export|download|copy"
    r"|country|countries|region|regions|global|table|title|epidemic|trend|\d+"
)


class Quantity(NamedTuple):
    name: str
    surely_a_count: bool


@remembered()
def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d{4})", " ", text[:1000])
    # The vowel signs of Devanagari and Thai are not letters to `\w`.
    return " ".join(re.findall(r"[\w\u0900-\u0963\u0e31-\u0e4e]+", fold(spaced)))


@remembered()
def kind_of(heading: str) -> Kind | None:
    """What a column that holds no figures is for."""
    text = words(heading)
    return next((kind for kind, form in _KINDS.items() if re.fullmatch(form, text)), None)


def is_year_word(heading: str) -> bool:
    """Whether it has the word for a year, in any of some thirty languages."""
    return bool(_YEAR.search(words(heading)))


def heads_times(heading: str) -> bool:
    return kind_of(heading) in ("time", "subperiod") or mentions_time(heading)


@remembered()
def mentions_time(heading: str) -> bool:
    """As `SurveyYear` and `tahun` do, and `Deaths per year` does not."""
    text = words(heading)
    if is_rate(heading) or quantity_in(heading) or re.search(r"\b(?:per|por|par|pro)\b", text):
        return False
    return is_year_word(heading) or bool(_DATE.search(text))


@remembered()
def is_generic(heading: str) -> bool:
    """Says nothing of what is counted, as `Value` does."""
    return not is_rate(heading) and bool(_GENERIC.fullmatch(words(heading)))


@remembered()
def is_rate(heading: str) -> bool:
    return bool(_RATE.search(fold(_CONFIDENCE.sub("", heading))))


@remembered()
def is_in_percent(heading: str) -> bool:
    """Or per thousand, or in any other way not a plain share."""
    return is_rate(re.sub(r"proportion|share|fraction|anteil|rates?", "", fold(heading)))


def is_average(heading: str) -> bool:
    return bool(_AVERAGE.search(words(heading)))


@remembered()
def is_stock(heading: str) -> bool:
    """Whether it counts people at one time, or since the start, and not events in a period."""
    quantity = quantity_in(heading)
    if quantity:
        return quantity.name in ("prevalence", "population")
    said = re.sub(r"\b(?:among|in (?:key|the|general))\b.*", "", words(heading))
    stock = bool(_STOCK.search(said) or _TREATED.search(said)) and not _FLOW.search(said)
    return stock or is_cumulative(heading) or bool(_SO_FAR.search(words(heading)))


def is_flow(heading: str) -> bool:
    """Whether it says that it counts events in a period. Many headings say neither."""
    return not is_stock(heading) and bool(quantity_in(heading) or _FLOW.search(words(heading)))


@remembered()
def is_subgroup(heading: str) -> bool:
    return bool(_SUBGROUP.search(_EVERYONE.sub("", fold(heading))))


def is_everyone(heading: str) -> bool:
    text = fold(heading)
    return bool(_EVERYONE.search(text)) or "all ages" in text


@remembered()
def is_cumulative(text: str) -> bool:
    return bool(_CUMULATIVE.search(words(text)))


@remembered()
def is_total(stratum: str) -> bool:
    if stratum.isdigit():
        return False
    return stratum == "_T" or bool(_TOTAL.fullmatch(words(stratum)))


@remembered()
def multiple_in(heading: str) -> int:
    """1,000 for `Deaths (thousands)`."""
    if not is_rate(heading) and (power := re.search(r"\btimes 1e(\d)\b", heading)):
        return int(10 ** int(power[1]))
    found = None if is_rate(heading) else _MULTIPLE.search(words(heading))
    return list(_MULTIPLES)[found.lastindex - 1] if found and found.lastindex else 1


@remembered()
def is_treated(heading: str) -> bool:
    """Whether it counts everyone on treatment, as `Number of people receiving ART` does."""
    if is_rate(heading) or is_subgroup(heading):
        return False
    text = _MULTIPLE.sub("", _EVERYONE.sub("", words(heading.replace("_", " "))))
    rest, found = _TREATED.subn(" ", text)
    rest = re.sub(rf"\b(?:living|plhiv|reported|patients|who|{_DISEASE})\b", " ", rest)
    return bool(found) and all(map(_NEUTRAL.fullmatch, rest.split()))


@remembered()
def quantity_in(heading: str, beside: str | None = None) -> Quantity | None:
    """What a heading counts, if every word of it agrees: `Deaths averted` is not `deaths`.

    A title or a file's name may also hold a publisher and the words `beside`, such as the area.
    """
    if is_rate(heading) or is_subgroup(heading):
        return None
    text = words(_SERIES_CODE.sub("", _CONFIDENCE.sub("", heading)).replace("&", " and "))
    text = _MULTIPLE.sub("", _EVERYONE.sub("", text))
    text = re.sub(
        r"(?<=related) causes|as of 1 (?:july|january)|population all(?: ages)?$", "", text
    )
    for name, forms in _QUANTITIES.items() if _ANY_QUANTITY.search(text) else ():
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
