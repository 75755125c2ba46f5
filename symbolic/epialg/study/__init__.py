"""What a derivation script returns: documents, numeric functions and pictures to build."""

from epialg.emit.typeset.document import Document
from epialg.study.contents import Study

__all__ = ["Document", "Study"]
