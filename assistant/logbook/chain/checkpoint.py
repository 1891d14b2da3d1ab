"""A signed statement of the chain's last entry and hash, for an auditor to keep elsewhere."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import BaseModel, ValidationError

from assistant.logbook import clock
from phrasebook.user_input import InputError, first_problem, read_text

KEY_FILE_NAME = "checkpoint.key"


class Checkpoint(BaseModel, frozen=True):
    format: Literal["inteso-checkpoint-1"] = "inteso-checkpoint-1"
    entry: int
    hash: str
    signed_at: str
    signer: str
    """An Ed25519 public key, in hexadecimal."""
    signature: str = ""

    @classmethod
    def sign(cls, entry: int, entry_hash: str, key: Ed25519PrivateKey) -> Self:
        signer = key.public_key().public_bytes_raw().hex()
        draft = cls(entry=entry, hash=entry_hash, signed_at=clock.stamp(clock.now()), signer=signer)
        return draft.model_copy(update={"signature": key.sign(draft._statement()).hex()})

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(read_text(path))
        except ValidationError as error:
            raise InputError(f"{path}: not a checkpoint: {first_problem(error)}") from error

    def fault(self, signer: str | None = None) -> str | None:
        """Returns why the checkpoint itself cannot be trusted, or None if it can."""
        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.signer))
            key.verify(bytes.fromhex(self.signature), self._statement())
        except (InvalidSignature, ValueError):
            return f"the checkpoint of entry {self.entry} does not match its signature"
        if signer is not None and signer.lower() != self.signer:
            return f"the checkpoint of entry {self.entry} was signed by another key, {self.signer}"
        return None

    def _statement(self) -> bytes:
        return f"{self.format} {self.entry} {self.hash} {self.signed_at}".encode()


def own_signer(home: Path) -> str | None:
    """Returns the public key with which this home seals its exports, if it has made any."""
    path = home / KEY_FILE_NAME
    return signing_key(path).public_key().public_bytes_raw().hex() if path.exists() else None


def signing_key(path: Path) -> Ed25519PrivateKey:
    """Loads the key from a PEM file. The file is created on first use, and only its owner can read it."""
    with suppress(FileExistsError), os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        pem = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        file.write(Ed25519PrivateKey.generate().private_bytes(*pem))
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        if isinstance(key := serialization.load_pem_private_key(path.read_bytes(), None), Ed25519PrivateKey):
            return key
    raise InputError(f"{path}: not an Ed25519 private key in PEM, without a password")
