"""The texts that are open in an editor, and the model that each belongs to."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from mktdsl.api.session import Session
from mktdsl.data.reading import Inputs
from mktdsl.diagnostics import ModelError, Source, Span
from mktdsl.syntax.source import read_source, shipped

_FILE = re.compile(r'#.*|\b(?:import|read)\s+("[^"\n\0]+")')
_USE = re.compile(r"^use\s+\w", re.M)
_MOST_NEIGHBOURS = 200


def path_of(source: Source) -> Path:
    return shipped("stdlib") / Path(source.name).name if source.library else Path(source.name)


def real(source: Source) -> str:
    return os.path.realpath(path_of(source))


def files_named(source: Source) -> Iterator[tuple[Span, str]]:
    """The file of each `read` and `import`: where it is named, and its real path."""
    for found in _FILE.finditer(source.text):
        if found[1]:
            path = path_of(source).parent / found[1][1:-1].replace("\\", "/")
            yield Span(source, *found.span(1)), os.path.realpath(path)


@dataclass(frozen=True)
class Document:
    """A text whose source is named by its path. `others` are all open texts, by real path."""

    source: Source
    others: Mapping[str, Source]

    def session(self, open_files: bool) -> Session:
        root = self.root()
        unsaved = {**self.others, real(self.source): self.source}
        return Session(root, path_of(root).parent, Inputs(open_files=open_files), unsaved=unsaved)

    def root(self) -> Source:
        """A file that uses no template may be a part of a model that imports it, and is checked as that."""
        chain = {real(self.source): self.source}
        source = self.source
        while not _USE.search(source.text):
            importer = next((found for found in self._importers(source) if real(found) not in chain), None)
            if importer is None:
                break
            source = chain[real(importer)] = importer
        return source

    def _importers(self, source: Source) -> Iterator[Source]:
        for other in self._neighbours(path_of(source).parent):
            if any(path == real(source) for _, path in files_named(other)):
                yield other

    def _neighbours(self, folder: Path) -> Iterator[Source]:
        """The open texts, and the models in a folder and in the one above."""
        yield from self.others.values()
        for path in [*sorted(folder.glob("*.mkt")), *sorted(folder.parent.glob("*.mkt"))][:_MOST_NEIGHBOURS]:
            if os.path.realpath(path) not in self.others:
                try:
                    yield read_source(path)
                except ModelError:
                    continue
