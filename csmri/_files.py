"""Writing a file whole or, if interrupted, not at all."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomically(targets: Sequence[Path]) -> Iterator[list[Path]]:
    """Give a draft path for each target, and move the drafts into place if all went well."""
    # A rename is atomic only within one file system, so the drafts lie beside their targets.
    with tempfile.TemporaryDirectory(prefix=".csmri-", dir=targets[0].parent) as folder:
        drafts = [Path(folder, target.name.lower()) for target in targets]
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write one file, text as UTF-8, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomically([path]) as (draft,):
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
