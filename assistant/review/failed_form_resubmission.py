"""Keeps a failed form's fields in the error page, so that it can be sent again. The server stores none of it."""

from typing import Annotated, Self

from pydantic import BaseModel, Field, ValidationError
from starlette.datastructures import FormData

_TYPED = ("text", "words")
_NEVER_HELD = ("/account", "/sign-out")
"""A password must not come back in a page, and signing out needs no second try."""


class UnsentForm(BaseModel):
    path: Annotated[str, Field(pattern=r"^(/[a-z0-9-]+)+$")]
    fields: list[tuple[str, str]]

    @classmethod
    def of(cls, path: str, form: FormData) -> Self | None:
        fields = [(name, value) for name, value in form.multi_items() if name != "token"]
        try:
            unsent = cls.model_validate({"path": path, "fields": fields})
        except ValidationError:  # It holds a file, or its address is none of ours.
            return None
        return None if path in _NEVER_HELD else unsent

    @classmethod
    def carried(cls, form: FormData) -> Self | None:
        """Reads the unsent form that the sign-in page has carried along."""
        try:
            return cls.model_validate_json(str(form.get("unsent", "")))
        except ValidationError:
            return None

    @property
    def typed(self) -> list[str]:
        return [value for name, value in self.fields if name in _TYPED and value.strip()]
