"""The XMP that tells a viewer to show a picture as a panorama: Google's Photo Sphere tags."""

import re
from contextlib import suppress

_NAMESPACE = b"http://ns.google.com/photos/1.0/panorama/"
_PACKET = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:GPano="%b"%b/></rdf:RDF></x:xmpmeta>'
)


def sphere_xmp(xmp: bytes, scale: float) -> bytes:
    """Those tags alone, for the picture at this scale. The rest may hold the place, or edits to one frame."""
    if not (declared := re.search(rb"xmlns:([\w.-]+)\s*=\s*[\"']" + re.escape(_NAMESPACE), xmp)):
        return b""
    # A tag may be an attribute or an element.
    pattern = rb"[\s<]%b:(\w+)\s*(?:=\s*[\"']|>)([^\"'<]{0,200})[\"'<]" % re.escape(declared[1])
    attributes = b""
    for name, value in dict(re.findall(pattern, xmp)[:100]).items():
        scaled = value.strip()
        if name.endswith(b"Pixels"):
            with suppress(ValueError):
                scaled = b"%d" % round(int(value) * scale)
        attributes += b' GPano:%b="%b"' % (name, scaled)
    return _PACKET % (_NAMESPACE, attributes) if attributes else b""
