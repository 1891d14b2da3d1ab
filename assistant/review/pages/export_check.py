"""The page that verifies an export against this logbook's key, or one that the user trusts."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pydantic import BaseModel, Field
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from assistant.desk.audit.evidence_check import EvidenceAudit, audit_evidence
from assistant.desk.staff.access_rules import sees_all
from assistant.logbook.chain.checkpoint import own_signer
from assistant.review.page_request import PageRequest, guarded
from phrasebook.user_input import InputError

MAX_EXPORT_BYTES = 2_000_000_000


class Trust(BaseModel):
    signer: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")] | None = None


def show(req: PageRequest, **outcome: object) -> Response:
    context = {"own": own_signer(req.site.home), "limit": MAX_EXPORT_BYTES, "audit": None} | outcome
    return req.page("export_check.html", 200, **context)


def check(req: PageRequest) -> Response:
    file, given = req.form.get("file"), req.params(Trust).signer
    if not isinstance(file, UploadFile) or not file.size:
        raise HTTPException(400, "Il file manca o è vuoto.")
    with TemporaryDirectory(prefix="inteso-check-") as folder:
        with (path := Path(folder, "export.zip")).open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
        try:
            audit = audit_evidence(path)
        except InputError as error:
            audit = EvidenceAudit(problems=[str(error)])
    trusted = audit.signer is not None and audit.signer == (given.lower() if given else own_signer(req.site.home))
    return show(req, audit=audit, name=file.filename, trusted=trusted, given=given)


ROUTES = [
    guarded("GET", "/export/check", show, only=sees_all),
    guarded("POST", "/export/check", check, only=sees_all, file_bytes=MAX_EXPORT_BYTES),
]
