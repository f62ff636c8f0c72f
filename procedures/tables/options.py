"""What a user can say where a file leaves something open."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fishmse_common.settings import Positive, Settings, Share
from procedures.tables.units import unit_in

Year = Annotated[int, Field(ge=1, le=9999)]
Layout = Literal["series", "lengths", "raw-lengths", "ages", "steps"]

Role = Literal[
    "year", "month", "catch", "landings", "discards", "advice", "effort", "index", "se", "log-se", "cv", "lower",
    "upper", "mean-length", "length", "age", "numbers", "step", "mean-weight", "label", "unused",
]  # fmt: skip


class ReadOptions(Settings):
    """How data files are read. Whatever is left unset is worked out from the file."""

    encoding: str | None = Field(None, description="the encoding of text files, such as cp1251")
    separator: Literal["comma", "semicolon", "tab", "bar", "space"] | None = Field(
        None, description="what separates the cells of text files"
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="the decimal mark")
    sheet: str | int | None = Field(None, description="the sheet of a workbook, by name or by number from 1")
    header_row: Annotated[int, Field(ge=0)] | None = Field(None, description="the row of column names; 0 for none")
    layout: Layout | None = Field(None, description="what a file holds, where its header does not show it")
    first_year: Year | None = Field(None, description="earlier data are dropped; the first year of undated lengths")
    last_year: Year | None = Field(None, description="later observations are dropped")
    date_order: Literal["day-first", "month-first"] | None = Field(
        None, description="how dates such as 01/02/2019 are written"
    )
    catch_column: str | list[str] | None = Field(None, description="the column that holds the catch, or columns to add")
    index_columns: str | list[str] | None = Field(None, description="the columns that hold indices, main one first")
    index_timing: Share | list[Share] | None = Field(
        None,
        description="when indices are taken, as a share of the year: one number or one for each; else as dated, or 0.5",
    )
    length_labels: Literal["midpoints", "lower-edges"] | None = Field(
        None, description="which point of its class a length in the file stands for"
    )
    length_unit: Literal["mm", "cm"] | None = Field(None, description="the unit of the lengths in the files")
    convert_lengths_to: Literal["mm", "cm"] | None = Field(
        None, description="the unit of the settings and results, if it is not that of the files"
    )
    class_width: Positive | None = Field(None, description="the width of length classes, in the unit of the file")
    counts: Literal["measured", "raised"] | None = Field(
        None, description="whether numbers by class are the fish measured, and so a sample size"
    )
    weights_file: str | None = Field(None, description="which of the files holds mean weights by length")
    sex: str | list[str] | None = Field(None, description="use only rows of this sex")
    catch_category: str | list[str] | None = Field(None, description="use only rows of these catch categories")
    gear: str | list[str] | None = Field(None, description="use only rows of these gears or fleets")
    only_rows: dict[str, str | list[str]] = Field(
        {}, description="by column, the labels of the rows to use, as only_rows.source=commercial; a list adds them up"
    )
    roles: dict[str, Role] = Field({}, description="by column, what it holds, as roles.tac=advice")
    units: dict[str, str] = Field({}, description="by column, its unit, as units.discards=kg")

    @field_validator("only_rows", "roles", "units", mode="before")
    @classmethod
    def _by_column(cls, value: Any) -> Any:
        """A name with dots, such as `year.index1`, arrives as nested tables; and a label may look like a number."""
        if not isinstance(value, Mapping):
            return value
        flat: dict[str, Any] = {}
        for name, own in value.items():
            if isinstance(own, Mapping):
                flat |= {f"{name}.{inner}": each for inner, each in cls._by_column(own).items()}
            else:
                flat[name] = [str(each) for each in own] if isinstance(own, list | tuple) else str(own)
        return flat

    @field_validator("units")
    @classmethod
    def _units_known(cls, value: dict[str, str]) -> dict[str, str]:
        for unit in value.values():
            if not unit_in(unit).kind:
                raise ValueError(f'"{unit}" is not a known unit. Use one such as t, kg, lb, numbers or "% of catch"')
        return value

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError(f"first_year ({self.first_year}) is after last_year ({self.last_year})")
        return self


DEFAULTS = ReadOptions()


def listed(value: str | list[str] | None) -> list[str]:
    """An option that takes one name or several, as a list."""
    return [value] if isinstance(value, str) else value or []
