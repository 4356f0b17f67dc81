"""The base of every part of a definition, and the value types that they share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

COUNTRY_PATTERN = r"^[A-Z]{2}$"
CURRENCY_PATTERN = r"^[A-Z]{3}$"
EXCHANGE_PATTERN = r"^[A-Z0-9]{4}$"
GICS_PATTERN = r"^(\d\d){1,4}$"
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]*$"

Country = Annotated[str, StringConstraints(pattern=COUNTRY_PATTERN)]
Currency = Annotated[str, StringConstraints(pattern=CURRENCY_PATTERN)]
Exchange = Annotated[str, StringConstraints(pattern=EXCHANGE_PATTERN)]
Gics = Annotated[str, Field(pattern=GICS_PATTERN)]
IndexId = Annotated[str, StringConstraints(pattern=ID_PATTERN, max_length=100)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]


class Rule(BaseModel):
    """Immutable, and checked when built. An unknown key is a mistake, never a comment."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,  # GICS codes
        defer_build=True,
    )
