"""Makes copies of a model that have one file changed."""


def altered(source, target, name, change):
    """A model with one file changed, or without it where `change` is None."""
    for file in filter(lambda path: path.is_file(), source.rglob("*")):
        copy = target / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if copy != target / name:
            copy.symlink_to(file)
    if change:
        (target / name).write_bytes(change((source / name).read_bytes() if (source / name).exists() else b""))
    return target


def halved(data):
    return data[: len(data) // 2]
