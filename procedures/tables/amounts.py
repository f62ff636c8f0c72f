"""Catch, landings, discards and past advice, from all the columns that hold a part or a piece of them."""

import re
from dataclasses import replace

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables import labels, units, vocabulary
from procedures.tables.cells import quoted
from procedures.tables.columns import Column, Values, as_list, named, shared
from procedures.tables.meanings import AMOUNTS
from procedures.tables.options import ReadOptions, listed
from procedures.tables.vocabulary import says
from procedures.tables.years import spans

_BRACKETED = re.compile(r"[)\]]$")
_ROUNDED = 0.005
"""How far a total may be from the sum of its parts, as a share of it."""
_ANOTHER_VERSION = 0.25
"""A column within this share of the catch, in most years, is another estimate of it and not a part."""


def read_amounts(columns: list[Column], options: ReadOptions, notes: list[str]) -> dict[str, Values]:
    """`catch`, `landings`, `discards` and the advice, in one unit. The columns that they take leave `columns`."""
    for column in columns:
        _fill_from_parts(column, column.parts)
    chosen = [column for column in columns if any(map(column.answers_to, listed(options.catch_column)))]
    by_role = {role: [column for column in columns if column.role == role] for role in (*AMOUNTS, "advice")}
    by_role = {role: [each for each in own if each.values or each.fault] for role, own in by_role.items()}
    shares = [column for column in by_role["discards"] if _is_share(column, by_role["landings"])]
    by_role["discards"] = [column for column in by_role["discards"] if column not in shares]
    main = chosen or by_role["catch"] or by_role["landings"] + by_role["discards"]
    _convert([*dict.fromkeys([*chosen, *(column for own in by_role.values() for column in own)])], main)
    found: dict[str, Column | None] = {}
    for role in ("landings", "discards"):
        try:
            found[role] = _whole(by_role[role], role, columns)
        except ProcedureError as error:
            if not chosen and not by_role["catch"]:
                raise
            found[role] = None
            notes.append(f"The {role} were not read: {error}.")
    catch: Column | None
    if chosen:
        catch = _chosen(chosen, listed(options.catch_column), columns)
    else:
        _refuse_left_out(columns, by_role["catch"], found["landings"])
        catch = _whole(by_role["catch"], "catch", columns)
    amounts = {role: column.values for role, column in found.items() if column}
    if catch:
        amounts["catch"] = catch.values
    if (landings := found["landings"]) and not chosen:
        _add_landings(amounts, landings, found["discards"], shares, catch, notes)
    elif catch and not chosen and (discards := found["discards"]):
        both = as_list([catch, discards])
        discards.note(
            f'"{catch.name}" was taken to include "{discards.name}". If it does not, set catch_column={both}.'
        )
    return amounts | _advice(by_role["advice"], columns, amounts, catch or landings)


def _fill_from_parts(total: Column, parts: list[Column]) -> None:
    """In years with no total, the sum of the parts that make it up in the others."""
    alike = all(part.unit.size == total.unit.size and not part.fault for part in parts)
    summed = _added_up(parts) if alike else {}
    empty = summed.keys() - total.values.keys()
    # A part may start late, but one that stops where the total does may just not be in yet.
    short = {y for y in empty if any(y not in part.values and min(part.values, default=y) < y for part in parts)}
    if short:
        total.note(f'"{total.name}" and some of its parts are empty in {spans(short)}, so it has no value there.')
    if years := empty - short:
        lacking = [year for year in years if not all(year in part.values for part in parts)]
        total.values = {year: summed[year] for year in years} | total.values
        total.note(
            f'"{total.name}" is empty in {spans(years)}, so the sum of its parts was taken there.'
            + (f" Not all of them have a value in {spans(lacking)}." if lacking else "")
        )


def _is_share(discards: Column, landings: list[Column]) -> bool:
    if discards.unit.kind:
        return discards.unit.kind == "share"
    small = 0 < max(discards.values.values(), default=0) < 1 and any(_typical(each) > 100 for each in landings)
    return says(discards.heading, vocabulary.PER | {"ratio"}) or small


def _typical(column: Column) -> float:
    return float(np.median([value for value in column.values.values() if value > 0] or [np.nan]))


def _convert(columns: list[Column], main: list[Column]) -> None:
    """Put all weights in the unit of the catch, or in tonnes if that is one of several."""
    stated = [column.unit for column in main if column.unit.kind == "mass"]
    if not stated:
        return
    unit = units.TONNE if any(each.size == 1 for each in stated) else stated[0]
    for column in columns:
        if column.unit.kind == "mass" and column.unit.size != unit.size:
            factor = column.unit.size / unit.size
            column.values = {year: float(f"{value * factor:.15g}") for year, value in column.values.items()}
            column.note(f'"{column.name}" was converted from {column.unit.name} to {unit.name}.')
            column.unit = unit


def _check_units(main: Column, other: Column) -> None:
    """Refuse to put two columns together unless they are in one unit, as far as their headings and sizes show."""
    ratio, stated = _typical(other) / _typical(main), main.unit if main.unit.kind else other.unit
    if main.unit.kind and other.unit.kind:
        alike = (main.unit.kind, main.unit.size) == (other.unit.kind, other.unit.size)
    elif other.unit.kind == "mass":
        alike = not (ratio > (1 if stated.size < 1 else 30) or (stated.size > 1 and ratio < 0.01))
    else:
        alike = not other.unit.kind and not (ratio > 30 and bool(stated.kind))
        if stated.kind and _BRACKETED.search(main.heading) and _BRACKETED.search(other.heading):
            alike = alike and _is_part(other)  # It has something else where its neighbour has a unit.
    if not alike:
        first, second = (f'"{each.name}" is in {each.unit.name or "no stated unit"}' for each in (main, other))
        unsure = other if main.unit.kind else main
        files = ", ".join(dict.fromkeys(str(each.table.path) for each in (main, other)))
        raise ProcedureError(
            f"{files}: {first} and {second}, so they cannot be put together. State a unit of weight, as "
            f"units.{unsure.handle}=t, or set roles.{other.handle}=unused"
        )


def joined(pieces: list[Column], role: str) -> Column:
    """One series from pieces that agree where they overlap."""
    whole = replace(pieces[0].needed(), values=dict(pieces[0].values))
    for at, piece in enumerate(pieces[1:], 1):
        if role in (*AMOUNTS, "advice"):
            _check_units(whole, piece.needed())
        for year, value in piece.needed().values.items():
            if not np.isclose(whole.values.setdefault(year, value), value, rtol=1e-9, atol=0):
                other = next(other for other in pieces[:at] if year in other.values)
                first, second = (
                    each.table.path if other.table.path != piece.table.path else f'"{each.name}"'
                    for each in (other, piece)
                )
                place = "" if other.table.path != piece.table.path else f"{piece.table.path}: "
                raise ProcedureError(
                    f"{place}{role} in {year} is {whole.values[year]:g} in {first} but {value:g} in {second}. Keep one"
                    + (f", or add them up with catch_column={as_list([other, piece])}" if role in AMOUNTS else "")
                )
        if role in AMOUNTS and not 1 / 100 < _typical(piece) / _typical(pieces[0]) < 100 and _typical(piece) > 0:
            _refuse_leap(pieces[0], piece)
    return whole


def _refuse_leap(one: Column, other: Column) -> None:
    if not (one.unit.kind and other.unit.kind) and _typical(one) > 0 and not set(one.values) & set(other.values):
        raise ProcedureError(
            f"{named([one, other])} differ over a hundredfold, and may be in different units. "
            "State both in their headings, as catch (t), or with the key units"
        )


def _added(parts: list[Column], role: str) -> Column:
    total = replace(parts[0], values={}, heading=" + ".join(part.name for part in parts), label="")
    for part in parts:
        _check_units(parts[0], part.needed())
        for year, value in part.values.items():
            total.values[year] = total.values.get(year, 0) + value
    if len(parts) > 1:
        lacking = [year for year in total.values if not all(year in part.values for part in parts)]
        total.note(
            f"The {role} is the sum of {quoted(part.name for part in parts)}. "
            + (f"Not all of them have a value in {spans(lacking)}. " if lacking else "")
            + "Set catch_column to choose among them."
        )
    return total


def _take(taken: list[Column], role: str, columns: list[Column], detail: str = "") -> None:
    """Record the use of some columns. Those that only go into a series stay among the others, under their names."""
    for column in taken:
        column.use(role, detail)
        column.role = "used"
        if column in columns and ((column.said.sure and "part" not in role) or column.handle == role):
            columns.remove(column)


def _chosen(chosen: list[Column], wanted: list[str], columns: list[Column]) -> Column:
    groups = [[column for column in chosen if column.answers_to(name)] for name in dict.fromkeys(wanted)]
    if twice := [column for column in chosen if sum(column in group for group in groups) > 1]:
        raise ProcedureError(f"catch_column names {named(twice)} twice. Name each column once")
    catch = _added([joined(group, "catch") for group in groups if group], "catch")
    for column in chosen:
        column.use("catch" if len(groups) == 1 else "part of the catch", "as catch_column says")
        column.role = "index" if column.role == "index" else "used"
    return catch


def _whole(own: list[Column], role: str, columns: list[Column]) -> Column | None:
    """The one series that these columns make: a total among them, their pieces joined, or their parts added."""
    if not own:
        return None
    if stated := [column for column in own if column.stated]:
        own = stated + [column for column in own if column.said.sure and not column.stated]
    groups: dict[object, list[Column]] = {}
    for column in own:
        groups.setdefault((column.said.qualifiers, column.said.total and len(own) > 1), []).append(column)
    series = {joined(group, role): group for group in groups.values()}
    whole = _total_of(list(series), role)
    if whole is not None:
        _take(series[whole], role, columns)
        rest = [other for other in series if other is not whole]
        if whole.said.qualifiers and not whole.stated and whole.said.quantity == role and not rest:
            whole.note(f'"{whole.name}" was taken as the whole {role}.')
        for other in rest:
            beyond = spans(other.values.keys() - whole.values.keys())
            other.note(
                f'"{other.name}" was not added to "{whole.name}", which was taken as the whole {role}'
                + (f" although it lacks {beyond}." if beyond else ".")
            )
            _take(series[other], f"part of the {role}", columns, f'not added to "{whole.name}"')
        return whole
    parts = list(series)
    overlap = sum(len(part.values) for part in parts) > len({year for part in parts for year in part.values})
    if overlap and not all(map(_is_part, parts)):
        raise ProcedureError(
            f"{named(parts)} may be parts of one {role}, or one may hold the others. Set catch_column={as_list(parts)} "
            f"to add them up, or catch_column={as_list(parts[:1])} to use that alone"
        )
    total = _added(parts, role) if overlap else joined(parts, role)
    if not overlap:
        total.note(f"The {role} is joined from " + ", ".join(f'"{p.name}" in {spans(p.values)}' for p in parts) + ".")
    _take(own, f"part of the {role}", columns, "added up" if overlap else "joined")
    return total


def _is_part(column: Column) -> bool:
    said = column.said.qualifiers
    return column.stated or not said.isdisjoint(
        {*vocabulary.FLEETS, *vocabulary.SEXES, *vocabulary.TIMES_OF_YEAR, "bt"}
    )


def _total_of(series: list[Column], role: str) -> Column | None:
    """The series that holds the others, by its name or its values."""
    if len(series) == 1:
        return series[0]
    for total in sorted(series, key=lambda column: (not column.said.total, bool(column.said.qualifiers))):
        rest = [other for other in series if other is not total]
        pairs = [shared(total.values, other.values) for other in rest]
        if not all(pair.size for pair in pairs) or total.stated != any(other.stated for other in series):
            continue
        whole, summed = shared(total.values, {y: sum(o.values.get(y, 0) for o in rest) for o in rest for y in o.values})
        slack = _ROUNDED * whole + np.minimum(labels.rounding(whole) * len(rest) / 2, 0.02 * whole)
        if len(rest) > 1 and (abs(whole - summed) <= slack).all():
            _fill_from_parts(total, rest)
            return total
        if total.said.total and all((part <= own * (1 + _ROUNDED)).all() for own, part in pairs):
            return total
        versions = (
            not _is_part(other) and np.mean(abs(part - own) <= _ANOTHER_VERSION * own) > 0.5
            for other, (own, part) in zip(rest, pairs, strict=True)
        )
        if total.said.sure and not total.said.qualifiers and all(versions):
            return total
    return None


def _refuse_left_out(columns: list[Column], catches: list[Column], landings: Column | None) -> None:
    """A sector beside the catch may or may not be in it, and the catch of one fleet is not the whole."""
    if any(column.said.total or column.stated for column in catches):
        return
    sectors = [
        column
        for column in columns
        if not column.role and column.values and column.said.qualifiers
        if column.said.qualifiers <= vocabulary.FLEETS
        and not column.said.qualifiers.isdisjoint(vocabulary.OFTEN_LEFT_OUT)
    ]
    main = catches or ([landings] if landings else [])
    if landings and catches and all(map(_is_part, catches)):
        total, landed = shared(_added_up(catches), landings.values)
        if (total < landed * (1 - _ROUNDED)).any() or len(catches) == 1:
            main, sectors = [landings], catches + sectors
    if main and sectors:
        raise ProcedureError(
            f"{named(sectors)} may or may not be counted in {named(main)}. Set catch_column={as_list(main + sectors)} "
            f"to add them up, or catch_column={as_list(main)} to leave it out"
        )


def _added_up(columns: list[Column]) -> Values:
    return {year: sum(each.values.get(year, 0) for each in columns) for column in columns for year in column.values}


def _add_landings(
    amounts: dict[str, Values],
    landings: Column,
    discards: Column | None,
    shares: list[Column],
    catch: Column | None,
    notes: list[str],
) -> None:
    """Landings, with any discards, stand for the catch in years that have none."""
    years = sorted(set(landings.values) - set(amounts.get("catch", ())))
    if not years:
        return
    if catch:
        _check_units(catch, landings)
    if discards and set(years) & set(discards.values):
        _check_units(landings, discards)
        if not (landings.unit.kind or discards.unit.kind) and _typical(discards) > 50 * _typical(landings):
            raise ProcedureError(
                f'{named([discards])} is over 50 times "{landings.name}", and may be in another unit. State both, as '
                f"units.{landings.handle}=t and units.{discards.handle}=kg"
            )
    elif shares and set(years) & set(shares[0].needed().values):
        amounts["discards"] = _from_share(shares[0], landings)
    discarded = amounts.get("discards", {})
    amounts["catch"] = {year: landings.values[year] + discarded.get(year, 0) for year in years} | amounts.get(
        "catch", {}
    )
    lacking = [year for year in years if year not in discarded]
    start = f"There is no catch in {spans(years)}" if catch else "There is no catch column"
    what = "landings" if lacking == years else "landings plus discards"
    note = f"{start}, so {what} were taken as catch"
    if lacking and lacking != years:
        note += f", and landings alone in {spans(lacking)}, which have no discards"
    if catch:
        caught, landed = shared(catch.values, landings.values).sum(axis=1)
        if lacking and landed < 0.99 * caught:
            note += f". In years with both, landings are {landed / caught:.0%} of the catch"
        note += f". Set catch_column={as_list([catch])} to leave those years out"
    elif lacking != years:
        note += f". Set catch_column={landings.handle} to leave discards out"
    notes.append(f"{note}.")


def _from_share(share: Column, landings: Column) -> Values:
    base = share.unit.name.partition(" of ")[2]
    if not base:
        word = "%" if share.unit.name == "%" or max(share.values.values()) > 1 else "share"
        raise ProcedureError(
            f'{share.table.path}: "{share.name}" seems to be a share, of the catch or of the landings, and not a '
            f'weight. Set units.{share.handle} to "{word} of catch", "{word} of landings" or a unit of weight, or set '
            f"catch_column={landings.handle} to leave discards out"
        )
    rates = {year: value * share.unit.size for year, value in share.values.items() if year in landings.values}
    if base == "catch":
        if full := [year for year, rate in rates.items() if rate >= 1]:
            raise ProcedureError(f'{share.table.path}: "{share.name}" is all of the catch in {spans(full)}. Correct it')
        rates = {year: rate / (1 - rate) for year, rate in rates.items()}
    share.use("discards", "turned into a weight")
    share.note(f'Discards were worked out from "{share.name}", as a share of the {base}.')
    share.role = "used"
    return {year: landings.values[year] * rate for year, rate in rates.items()}


def _advice(
    own: list[Column], columns: list[Column], amounts: dict[str, Values], catch: Column | None
) -> dict[str, Values]:
    """Advice on the catch, and apart from it any on landings and discards."""
    found: dict[str, Column] = {}
    for column in (column for column in own if "next" in column.said.qualifiers):
        column.values = {year + 1: value for year, value in column.values.items()}
        column.note(f'"{column.name}" was taken as the advice for the year after that of its row.')
    fates = {column: vocabulary.first_said(column.heading, _FATES) for column in own if not column.stated}
    for fate in _FATES:
        pieces = [column for column, its in fates.items() if its == fate and not column.fault]
        if len({column.said.qualifiers for column in pieces}) == 1:
            found[f"advice_{fate}"] = joined(pieces, "advice")
            _take(pieces, f"advised {fate}", columns)
    whole = [column for column in own if not fates.get(column)]
    whole = [column for column in whole if column.stated] or [each for each in whole if each.said.sure] or whole
    if whole:
        pairs = (shared(one.values, other.values) for one in whole for other in whole if one.name != other.name)
        if any(not np.allclose(*pair) for pair in pairs):
            raise ProcedureError(
                f"{named(whole)} all hold advice, and differ. Choose one, as roles.{whole[0].handle}=advice"
            )
        found["advice"] = joined(whole, "advice")
        _take(whole, "advice", columns)
    elif (landed := found.get("advice_landings")) and "advice_discards" in found:
        values = _added_up([landed, found["advice_discards"]])
        found["advice"] = replace(landed, values=values, heading=f"{landed.name} + {found['advice_discards'].name}")
    elif landed:
        if not np.allclose(*shared(amounts.get("catch", {}), amounts.get("landings", amounts.get("catch", {})))):
            landed.note(f'"{landed.name}" is not advice on the catch. Set roles.{landed.handle}=advice to use it so.')
        else:
            found["advice"] = landed
    if advice := found.get("advice"):
        if not advice.said.sure and not advice.stated and "next" not in advice.said.qualifiers:
            advice.note(f'"{advice.name}" was taken as the catch advised for the year of its row.')
        if (
            catch
            and advice.unit.kind
            and advice.unit[1:] != catch.unit[1:]
            and not 0.03 < _typical(advice) / _typical(catch) < 30
        ):
            _check_units(catch, advice)
    else:
        for column in (column for column in columns if not column.role and says(column.heading, _LIMITS)):
            column.note(f'"{column.name}" was not taken as past advice. Set roles.{column.handle}=advice if it is.')
    return {name: column.values for name, column in found.items()}


_FATES = {fate: vocabulary.QUANTITIES[fate] for fate in ("landings", "discards")}
_LIMITS = frozenset({"tac", "tacs", "quota", "cuota", "acl", "tacc", "limit"})
