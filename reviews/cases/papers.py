"""Attachments: what is accepted, and how it is served."""

import io
import re
from pathlib import PurePosixPath

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import FileResponse

from chxoffice.core import clock
from chxoffice.core.errors import Refused, TooLarge
from chxoffice.core.roles import OFFICE
from chxoffice.members.models import User
from reviews.cases import services
from reviews.cases.models import Attachment, Case

MAX_BYTES = 5 * 2**20
MOST_FILES = 50  # from each party, in one case
TYPES = {  # by suffix: the type, and how such a file begins
    ".pdf": ("application/pdf", b"%PDF-"),
    ".png": ("image/png", b"\x89PNG"),
    ".jpg": ("image/jpeg", b"\xff\xd8\xff"),
    ".jpeg": ("image/jpeg", b"\xff\xd8\xff"),
    ".txt": ("text/plain", b""),
    ".csv": ("text/csv", b""),
}


@transaction.atomic
def attach(
    actor: User,
    case: Case,
    *,
    file: "UploadedFile[bytes]",
    description: str = "",
    shared: bool = False,
) -> Attachment:
    """A party's paper, or the Exchange's. Only the Exchange's can be shared with every party."""
    case = services.lock(case)
    if actor.member_id:
        member, shared = services.own_firm(actor, case), False
    elif actor.has_role(*OFFICE) and case.is_inside(actor):
        member = None
    else:
        raise PermissionDenied("This case is not part of your role.")
    if case.closed_at:
        raise Refused("wrong_stage", "IV 3", "The case is closed.")
    if (file.size or 0) > MAX_BYTES:
        raise TooLarge(f"A file holds at most {MAX_BYTES // 2**20} MiB.")
    if case.attachments.filter(member=member).count() >= MOST_FILES:
        raise TooLarge(f"A case holds at most {MOST_FILES} files from each party.")
    name, data = re.sub(r"[^\w .()-]", "_", file.name or "")[-120:], file.read()
    suffix = PurePosixPath(name).suffix.lower()
    if suffix not in TYPES:
        raise ValidationError({"file": f"Send one of these: {', '.join(TYPES)}."})
    if not data.startswith(TYPES[suffix][1]):
        raise ValidationError({"file": f"The content is not that of a {suffix} file."})
    attachment = store(case, name, data, description, member=member, shared=shared)
    services.note(case, actor, f"Paper added: {name}", shared=shared, member=member)
    return attachment


def store(
    case: Case, name: str, data: bytes, description: str, *, member: str | None, shared: bool
) -> Attachment:
    return Attachment.objects.create(
        case=case,
        at=clock.now(),
        member_id=member,
        shared=shared,
        name=name,
        description=description,
        content_type=TYPES[PurePosixPath(name).suffix.lower()][0],
        size=len(data),
        data=data,
    )


def download(attachment: Attachment) -> FileResponse:
    """Always as a download, so that no upload is ever a page of this site."""
    return FileResponse(
        io.BytesIO(attachment.data),
        as_attachment=True,
        filename=attachment.name,
        content_type=attachment.content_type,
    )
