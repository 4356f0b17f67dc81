"""The base of every part of a definition, and the value types that they share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

Country = Annotated[str, StringConstraints(pattern=r"^[A-Z]{2}$")]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
Exchange = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{4}$")]
IndexId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$", max_length=100)]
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
