"""Where the Jinja templates are found."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from fdgen.emit.python.names import needed
from fdgen.emit.python.wrapping import quoted

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the templates inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"


class _Compiled(FileSystemBytecodeCache):
    """Spares later processes the compiling of templates. Jinja checks that its folder is this user's alone."""

    def __init__(self) -> None:
        super().__init__(pattern="fdgen-%s.cache")
        # Jinja applies filters to constants as it compiles, so a change in our code counts as one in the template.
        self._stamp = f"{jinja2.__version__} {max(path.stat().st_mtime_ns for path in _PACKAGE.rglob('*.py'))}"

    def get_source_checksum(self, source: str) -> str:
        return super().get_source_checksum(self._stamp + source)

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # unpickling a damaged file can raise anything; Jinja then compiles and writes it again
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled() -> _Compiled | None:
    try:
        return _Compiled()
    except (OSError, RuntimeError):  # there is no safe folder
        return None


@cache
def environment(folder: str) -> Environment:
    """The templates of one folder. Nothing is escaped for them: each format quotes a user's text itself."""
    return Environment(
        loader=FileSystemLoader(_ROOT / folder),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
        bytecode_cache=_compiled(),
    )


def solver_templates() -> Environment:
    templates = environment("solver")
    templates.filters.update(quoted=quoted, statements=_statements, dictionary=_dictionary, needed=needed)
    return templates


def _statements(lines: Sequence[str], depth: int = 1) -> str:
    return "\n".join("    " * depth + line if line else "" for line in lines)


def _dictionary(entries: Mapping[str, str]) -> str:
    return f"{{{', '.join(f'{key}: {value}' for key, value in entries.items())}}}"
