"""Where a recording's bytes are: on disk, gzipped, or in a zip archive. Nothing is extracted."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, NoReturn

from streams.errors import RecordingError
from streams.files import limits
from streams.text import detect_encoding

_TEXT_BLOCK_BYTES = 1 << 21
_GZIP_SAMPLE_BYTES = 1 << 14
_TOO_EXPANSIVE = f"expands past the limit of {limits.MAX_EXPANSION} times its size"
_READ_ERRORS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError)


@dataclass(frozen=True)
class Source:
    """A file, or one member of the archive `file`, whose members by name are `archive`."""

    file: Path
    member: str = ""
    archive: Mapping[str, zipfile.ZipInfo] | None = None

    @property
    def path(self) -> str:
        return f"{self.file}/{self.member}" if self.member else str(self.file)

    @property
    def size(self) -> int:
        with _reading(self.path):
            return self.archive[self.member].file_size if self.archive else self.file.stat().st_size

    def fail(self, reason: str, line: int | None = None) -> NoReturn:
        raise RecordingError(f"{self.path}{f', line {line}' if line else ''}: {reason}")

    def companion(self, suffix: str) -> "Source | None":
        """The file of the same name with another suffix, in any letter case."""
        if self.archive:
            wanted = str(PurePosixPath(self.member).with_suffix(suffix)).lower()
            found = next((name for name in self.archive if name.lower() == wanted), None)
            return Source(self.file, found, self.archive) if found else None
        for spelling in (suffix, suffix.upper(), suffix.title()):
            if self.file.with_suffix(spelling).is_file():
                return Source(self.file.with_suffix(spelling))
        return None

    def head(self, size: int, offset: int = 0) -> bytes:
        with closing(self.blocks(size, offset)) as blocks:
            return next(blocks, b"")

    def blocks(self, size: int, offset: int = 0) -> Generator[bytes, None, None]:
        """The content from `offset` on; each block but the last has exactly `size` bytes."""
        with _reading(self.path), ExitStack() as stack:
            stored = self._open(stack)
            start = stored.read(_GZIP_SAMPLE_BYTES)
            packed = start.startswith(b"\x1f\x8b\x08")
            if packed and _expands_wildly(start):
                self.fail(_TOO_EXPANSIVE)
            stored.seek(0)
            content = stack.enter_context(gzip.GzipFile(fileobj=stored)) if packed else stored
            content.seek(offset)
            while block := content.read(size):
                offset += len(block)
                if offset > limits.MAX_FILE_BYTES:
                    self.fail(f"larger than the limit of {limits.MAX_FILE_BYTES >> 30} GB")
                stored_bytes = max(stored.tell(), _GZIP_SAMPLE_BYTES)
                if packed and offset > limits.MAX_EXPANSION * stored_bytes:
                    self.fail(_TOO_EXPANSIVE)
                yield block

    def lines(self, offset: int = 0) -> Generator[list[str], None, None]:
        """Batches of whole lines, whatever the encoding and the line ending."""
        decoder, lines, rest = None, list[str](), ""
        for block in self.blocks(_TEXT_BLOCK_BYTES, offset):
            if lines:
                yield lines
            decoder = decoder or codecs.getincrementaldecoder(detect_encoding(block))("replace")
            text = rest + decoder.decode(block)
            whole = text.rstrip("\r")  # its line feed may be in the next block
            *lines, rest = split_lines(whole)
            rest += text[len(whole) :]
            if len(rest) > limits.MAX_LINE_CHARACTERS:
                self.fail(f"a line is past the limit of {limits.MAX_LINE_CHARACTERS} characters")
        if lines := lines + list(filter(None, [rest.strip("\x1a\x00\r")])):
            yield lines

    def _open(self, stack: ExitStack) -> IO[bytes]:
        if not self.archive:
            return stack.enter_context(self.file.open("rb"))
        member = self.archive[self.member]
        if member.flag_bits & 1:
            self.fail("it is protected by a password; unpack the archive first")
        # The other methods expand without bound in one step, whatever size the member claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            self.fail("only zip's ordinary compression (deflate) is read; unpack the archive first")
        return stack.enter_context(stack.enter_context(zipfile.ZipFile(self.file)).open(member))


def _expands_wildly(start: bytes) -> bool:
    """Judged from the first bytes of a gzip, so that a bomb is refused before it is parsed."""
    allowed = limits.MAX_EXPANSION * _GZIP_SAMPLE_BYTES
    with suppress(EOFError), gzip.GzipFile(fileobj=io.BytesIO(start)) as content:
        return content.seek(allowed) == allowed
    return False


def split_lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def archive_members(file: Path) -> list[Source]:
    """The files in a zip archive, once its size is known to be within the limits."""
    archive = Source(file)
    with _reading(archive.path), zipfile.ZipFile(file) as opened:
        members = [member for member in opened.infolist() if not member.is_dir()]
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        archive.fail(f"holds more than the limit of {limits.MAX_ARCHIVE_MEMBERS} files")
    expanded = sum(member.file_size for member in members)
    allowed = limits.FREE_ZIP_BYTES + limits.MAX_EXPANSION * archive.size
    allowed = min(allowed, limits.MAX_ARCHIVE_BYTES)
    if expanded > allowed:
        archive.fail(f"expands to {expanded >> 20} MB, past the limit of {allowed >> 20} MB")
    by_name = {str(PurePosixPath(m.filename.replace("\\", "/"))).lstrip("/"): m for m in members}
    return [Source(file, name, by_name) for name in sorted(by_name)]


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except (*_READ_ERRORS, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or f"damaged or truncated ({error})"
        raise RecordingError(f"{path}: {reason}") from error
