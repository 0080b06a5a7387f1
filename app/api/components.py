"""Names and derives the components of the OpenAPI document.

Generated clients depend on the components' names, so a released name never changes. Pydantic names a
component after its class, and several of those names belong to classes of the solver or the client.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import BaseModel, Field, GetPydanticSchema, create_model

Model = TypeVar("Model", bound=BaseModel)


def published_as(name: str) -> Callable[[type[Model]], type[Model]]:
    """Return a class decorator that gives a model's component this name in place of the class's."""

    def rename(model: type[Model]) -> type[Model]:
        return create_model(name, __base__=model, __doc__=model.__doc__, __module__=model.__module__)

    return rename


def derived_component(
    name: str, summary: str, source: type, descriptions: dict[str, str], types: dict[str, Any] | None = None
) -> GetPydanticSchema:
    """Return an annotation that documents `source`, a dataclass or `TypedDict`, as the component `name`.

    Use it as `Annotated[source, derived_component(...)]`. The component has the public fields of `source`,
    so a field that the solver gains is documented too. All but optional keys are required. `descriptions`
    explain fields, and `types` replace the annotations that say too little about the JSON.

    Pydantic cannot take `source` as it is: it would list private fields and publish docstrings written for
    the library, and before Python 3.12 it refuses a `typing.TypedDict`.
    """
    annotations = get_type_hints(source) | (types or {})
    fields: dict[str, Any] = {
        field: Annotated[annotation, Field(description=descriptions.get(field))]
        for field, annotation in annotations.items()
        if not field.startswith("_")
    }
    for field in getattr(source, "__optional_keys__", ()):
        fields[field] = fields[field], None
    model = create_model(name, __doc__=summary, **fields)
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(model))
