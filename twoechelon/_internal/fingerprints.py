"""Digests that tell whether saved work was done on the same input by the same code."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def digest(content: str | bytes) -> str:
    raw = content.encode(errors="surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(raw).hexdigest()


def code_digest() -> str:
    """The code can change while its version number stays, as between two installs from git."""
    sources = sorted(path for kind in ("py", "css", "html") for path in PACKAGE.rglob(f"*.{kind}"))
    return digest(b"".join(path.read_bytes() for path in sources))
