"""The words of headings and labels, without accents, in the languages that fisheries data mostly come in.

A word only proposes a meaning. The values of the column bear it out, or the user is asked.
"""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


QUANTITIES = {
    "advice": _set(
        "advice adv advised recommended recommendation abc avis consejo asesoramiento conselho empfehlung rad"
    ),
    "effort": _set("effort esfuerzo esforco sforzo aufwand innsats"),
    "discards": _set(
        "discards discard discarded disc descarte descartes rejets rejet rejeicoes scarti ruckwurf ruckwurfe utkast"
    ),
    "landings": _set(
        "landings landing landed desembarque desembarques desembarcos descargas debarquements debarquement sbarchi "
        "sbarcato anlandung anlandungen landinger landningar aanvoer"
    ),
    "catch": _set(
        "catch catches yield removals harvest captura capturas capture captures prises cattura catture fang fange "
        "fangmenge fangst fangster vangst vangsten ct saalis afli tangkapan"
    ),
    "index": _set("index indices idx cpue lpue survey surveys indice indeks indeksi cpua pue bpue npue wpue"),
}
TIMES = {
    "year": _set("year years yr yy ano anos anio annee anno jahr jaar ar aar vuosi rok tahun time timing"),
    "month": _set("month months mon mes mois mese monat maand maned manad bulan"),
    "quarter": _set("quarter qtr trimestre quartal kvartal kwartaal"),
    "date": _set("date dates fecha datum dato"),
}
SEASON = _set("season temporada saison campagne stagione safra sesong period periodo periode")
STATISTICS = {
    "cv": _set("cv cvs rse pse"),
    "variance": _set("var variance varianza varianz"),
    "se": _set(
        "se ses sd sds sem stderr stderror sterr stdev stddev serr err error errors sigma deviation uncertainty ee "
        "erro errore errores erreur erreurs ecart desviacion desvio fehler standardfehler standardabweichung"
    ),
    "lower": _set("lower low lo lwr lcl lci lcb lowerci cilow inferior inferieure untere nedre"),
    "upper": _set("upper high hi upr upp ucl uci ucb upperci cihigh superior superieure obere ovre"),
}
PERHAPS_LIMITS = {
    "lower": _set("min minimum inf lb ll l from start desde de von bas"),
    "upper": _set("max maximum sup ub ul u up to end hasta a bis haut"),
}
OF_STATISTICS = _set("standard std type typ estandar padrao ci limit bound conf confidence interval log ln of")
NOT_AN_AMOUNT = _set(
    "n no num number numbers nos count value price revenue usd eur valor valeur ratio mean avg average cumulative "
    "cum log ln age length width size limit tac quota cap target msy pred predicted fit fitted model smoothed ci "
    "change anomaly rel relative scaled area sites days ports records samples sampled lag last prev previous f rule"
)
NOT_ABUNDANCE = _set(
    "hauls haul tows stations sets samples trips vessels days cost price nao amo enso temp temperature sst depth "
    "upwelling condition gonadosomatic weighting"
)
SHARE = _set("percent percentage pct perc pc porcentaje pourcentage prozent prop proportion share fraction")
PER = _set("per por par pro rate rates taux tasa")
FILLER = _set("of the in de del des du la en annual yearly obs observed weight wt live nominal")
VALUE = _set("value values val valor valeur valore wert verdi amount quantity qty estimate est obs data")
WEIGHT = _set("weight weights wt wgt mass biomass peso poids gewicht vekt biomasa biomasse")
COUNT = _set(
    "n no num number numbers count counts freq frequency numero numeros nombre anzahl antall antal aantal "
    "frecuencia frequence frequencia effectif effectifs individuals individuos ind"
)
LENGTH = _set("length lengths len lngt l size tl fl talla longitud longueur taille lange laenge lengde comprimento")
TOTAL = _set("total totals totale totales totaal totalt tot sum suma soma somme summe gesamt insgesamt subtotal")
ALL = _set("all both combined pooled overall annual todos todas ambos tous toutes alle tutti")
UNIT = _set("unit units unidad unidades unidade unite unita einheit enhet eenheid uom")
SPECIES = _set(
    "species spp sp spec taxon especie especies espece especes specie art arten fischart soort scientific common latin"
)
SOURCE = _set("source origin fuente origen fonte origem origine quelle herkunft kilde programme program dataset")
REMARK = _set("remark remarks comment comments note notes flag status quality reference observaciones bemerkung")
PART = _set(
    "sex gender sexo sexe sesso geschlecht kjonn gear fleet metier fishery sector flota frota flotte flottille arte "
    "engin gerat redskap category cat fate categoria country nation state pais pays land area subarea division "
    "region zone zona gebiet rectangle district island stratum port harbour puerto porto site location locality "
    "vessel boat ship barco navire trip haul tow set station sample id lance muestra observer sampler recorder "
    "maturity stage grade mesh depth week semester half"
)
"""Labels that divide one catch or one sample."""
SEXES = {
    **dict.fromkeys(_set("m male males macho machos maschi mannchen mannlich hann"), "m"),
    **dict.fromkeys(_set("f female females hembra hembras femelle femelles femea femeas femmine weibchen hunn"), "f"),
    **dict.fromkeys(_set("weiblich"), "f"),
    **dict.fromkeys(_set("u unsexed unknown undetermined indeterminate indet indeterminados juveniles immature"), "u"),
}
OFTEN_LEFT_OUT = _set(
    "recreational rec sport angling anglers charter subsistence artisanal unreported unallocated iuu illegal bycatch "
    "misreported recreativa deportiva artesanal artisanale recreative plaisance freizeit"
)
"""Sectors that a column called catch may or may not hold."""
FLEETS = OFTEN_LEFT_OUT | _set(
    "trawl trawls trawler trawlers gillnet gillnets gill net nets longline longlines line lines handline hook hooks "
    "seine seines seiners purse trap traps pot pots creel dredge troll trammel beam otter pelagic demersal bottom "
    "commercial comm com industrial inshore offshore coastal foreign domestic other others fleet gear metier sector "
    "area zone region north south east west otb otm ott ptb ptm tbb gn gns gtr ll lls lhp ps ssc sdn fpo drb ot tr "
    "arrastre palangre cerco enmalle nasas chalut filet senne casier arrasto schleppnetz stellnetz tral garn flota"
)
SURVEYS = _set(
    "survey surveys research scientific rv ibts bits bts medits acoustic independent campana campagne campanha "
    "crucero tokt investigacion"
)
TIMES_OF_YEAR = _set("spring summer autumn fall winter q")

_KNOWN = frozenset().union(
    *QUANTITIES.values(), *STATISTICS.values(), TOTAL, FLEETS, ("year", "month", "log", "kg", "tonnes", "tons", "lbs")
)
_STEMS = sorted(word for words in QUANTITIES.values() for word in words if len(word) > 3)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and numbers of a heading or label, even if they are run together as in `totalCatch` or `cpuese`."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold().replace("ø", "o")
    plain = re.sub(r"(?<![a-z])(?:(s)\. ?([ed])|(c)\. ?(v))(?![a-z])", r"\1\2\3\4", plain)
    return tuple(part for word in re.findall(r"[^\W\d_]+|\d+", plain) for part in _parted(word))


def _parted(word: str) -> tuple[str, ...]:
    for stem in () if word in _KNOWN else _STEMS:
        if word.startswith(stem) and word[len(stem) :] in _KNOWN:
            return stem, word[len(stem) :]
        if word.endswith(stem) and word[: -len(stem)] in _KNOWN:
            return word[: -len(stem)], stem
    return (word,)


def says(text: str, among: frozenset[str]) -> bool:
    """Whether any word of the text is among these."""
    return not among.isdisjoint(words(text))


def first_said(text: str, groups: dict[str, frozenset[str]]) -> str:
    """The first group that has a word of the text; "" if none has."""
    return next((name for name, group in groups.items() if says(text, group)), "")
