import io
from zipfile import ZipFile

from assistant.logbook.chain.checkpoint import KEY_FILE_NAME, own_signer
from tests.review.samples import text_of


def checked(client, content, **fields):
    return text_of(client.submit("/export/check", files={"file": ("fascicolo.zip", content)}, **fields))


def test_an_export_is_vouched_for_only_under_a_trusted_key(visitor, people, calls, home):
    auditor = visitor(people.auditor)
    export, key = auditor.submit("/export", call=calls.wrong).content, own_signer(home)
    assert "Integro, e sigillato con una chiave fidata" in checked(auditor, export)
    assert "chiave sconosciuta" in checked(auditor, export, signer="0" * 64)
    (home / KEY_FILE_NAME).unlink()
    assert "chiave sconosciuta" in checked(auditor, export)
    assert "quella che hai indicato" in checked(auditor, export, signer=key.upper())
    assert own_signer(home) is None


def test_each_fault_is_named_in_italian(visitor, people, calls):
    trainer, changed = visitor(people.trainer), io.BytesIO()
    export = trainer.submit("/export", call=calls.wrong).content
    with ZipFile(io.BytesIO(export)) as original, ZipFile(changed, "w") as copy:
        for name in set(original.namelist()) - {"exchanges.csv"}:
            copy.writestr(name, original.read(name) + b" " * (name == "index.html"))
        copy.writestr("altro.txt", "x")
    page = checked(trainer, changed.getvalue())
    assert "Non supera la verifica" in page and "Integro" not in page
    for words in ("Manca il file exchanges.csv", "index.html è stato modificato", "altro.txt è stato aggiunto"):
        assert words in page
    assert "Non è un file zip" in checked(trainer, b"testo")
    assert "Lo zip è danneggiato" in checked(trainer, export[:5000])
