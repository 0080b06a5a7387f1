"""Validates requests with Pydantic models, so that an error names the field and says what would be valid."""

from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from solvers.errors import InputError
from solvers.messages import printable

Model = TypeVar("Model", bound=BaseModel)

_NEVER_NUMPY = frozenset({dict, list, str, int, float})


class Strict(BaseModel):
    """Makes a request model frozen, and has it refuse unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_fields(cls, data: Any) -> Any:
        """Refuse unknown fields, and turn NumPy's integers into Python's."""
        if not isinstance(data, dict):
            return data
        fields = cls.__pydantic_fields__
        if not data.keys() <= fields.keys():
            name = next(name for name in data if name not in fields)
            valid = f"the valid ones are {', '.join(fields)}" if fields else "none is taken here"
            context = {"name": printable(name), "valid": valid}
            raise PydanticCustomError("unknown_field", "unknown field '{name}'; {valid}", context)
        if _NEVER_NUMPY.issuperset(map(type, data.values())):
            return data
        return {name: int(value) if isinstance(value, np.integer) else value for name, value in data.items()}


def validate(model: type[Model], data: Any, field: str = "") -> Model:
    """Return `data` as a `model`, or raise an `InputError` for its first fault.

    `field` is the place of `data` in the request, with which the error's field starts.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _input_error(error.errors(include_url=False)[0], field) from None


def _input_error(fault: ErrorDetails, field: str) -> InputError:
    """Translate one of Pydantic's errors, writing its location as a path such as `costs.node.compare[0]`."""
    steps = [*fault["loc"], fault["ctx"]["name"]] if fault["type"] == "unknown_field" else fault["loc"]
    for step in steps:
        if isinstance(step, int):
            field += f"[{step}]"
        elif not step.startswith("<"):  # the tag of a union's member, which the user never wrote
            field += f".{printable(step)}"
    reason = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type":
        reason = "should be a JSON object"
    return InputError(field.lstrip("."), reason[0].lower() + reason[1:])
