"""What an open image remembers of each plane's tracing, so that the editor finds the same traces and their edits.

It is a property of the image, which ImageJ saves in a TIFF together with the overlay.
"""

from __future__ import annotations

import base64
import json
import zlib
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from fiji_rrs.editing.edits import Corrections
from fiji_rrs.editing.origin import Origin, choice_of, described
from fiji_rrs.errors import SettingsError
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.source import Plane, Source
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings, resolve
from fiji_rrs.survey.choice import Choice
from fiji_rrs.timelapse import Trail

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Memory:
    settings: Settings
    region: np.ndarray | None = None
    choice: Choice | None = None
    trail: Trail | None = None  # as the frame before left it
    corrections: Corrections | None = None

    @classmethod
    def recall(cls, host: Host, source: Source, plane: Plane) -> Memory | None:
        (text,) = host.texts("recall-on-image", _key(plane))
        return cls.from_text(text, source.shape) if text else None

    @classmethod
    def from_text(cls, text: str, shape: tuple[int, int]) -> Memory | None:
        """None if it is of an image of another size: a cropped copy inherits the properties."""
        try:
            values = json.loads(text)
            if values["format_version"] != FORMAT_VERSION:
                raise SettingsError("a later fiji-rrs has traced this image; upgrade fiji-rrs")
            if tuple(values["shape"]) != shape:
                return None
            region = None
            if values["region"]:
                bits = np.frombuffer(zlib.decompress(base64.b64decode(values["region"])), np.uint8)
                region = np.unpackbits(bits, count=shape[0] * shape[1]).reshape(shape).view(bool)
            settings, choice = resolve(None, values["settings"]), choice_of(values["choice"])
            trail = Trail.from_text(values["trail"]) if values["trail"] else None
            edits = Corrections.from_text(values["edits"], "the image's note of edits") if values["edits"] else None
        except SettingsError:
            raise
        except (ValueError, KeyError, TypeError, zlib.error):
            return None
        return cls(settings, region, choice, trail, edits)

    def text(self, shape: tuple[int, int]) -> str:
        region = None if self.region is None else base64.b64encode(zlib.compress(np.packbits(self.region).tobytes()))
        values = {
            "format_version": FORMAT_VERSION,
            "shape": shape,
            "settings": {name: "auto" if value is None else value for name, value in asdict(self.settings).items()},
            "region": region and region.decode(),
            "choice": described(self.choice),
            "trail": self.trail and self.trail.text(),
            "edits": self.corrections.text() if self.corrections and self.corrections.edits else None,
        }
        return json.dumps(values)

    def store(self, host: Host, source: Source, plane: Plane) -> None:
        host.ask("remember-on-image", _key(plane), self.text(source.shape))

    def origin(self, image: Image, file: str) -> Origin:
        return Origin(partial(replace, image), self.choice, self.trail, file, self.corrections)


def _key(plane: Plane) -> str:
    return f"rrs-tracing-z{plane.slice}-t{plane.frame}"
