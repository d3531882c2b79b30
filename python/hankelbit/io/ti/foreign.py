"""Recognises the other files that lie beside a capture, and are easily given by mistake."""

import re

GIVE_CONFIG = "give the …_LogFile.txt beside the capture, or export an mmwave.json from Studio"
PACKET_DUMPS = tuple(map(bytes.fromhex, ("d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d")))
PCAPNG, PCAPNG_BYTE_ORDERS = b"\n\r\r\n", (b"\x4d\x3c\x2b\x1a", b"\x1a\x2b\x3c\x4d")
# ADC words never form this many printable bytes in a row.
HEAD_BYTES = 512
# These bytes start each packet of results from TI's demos.
RESULTS_MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
# A recording may start within a packet, so the search covers more than a demo's largest packet,
# which holds both heat maps.
SEARCHED_BYTES = 2**20

_TEXTS = (
    (r"\A\s*<(\?xml|\w+[\s>])", f"an XML file, as mmWave Studio saves its panels; {GIVE_CONFIG}"),
    (r"\bar1\.\w+\s*\(", f"a Lua script for mmWave Studio, which is not run; {GIVE_CONFIG}"),
    (
        r"(?m)^\s*(channel[RT]x|startFreqConst|freqSlopeConst)\s*=",
        "an mmwaveconfig.txt of TI's mmWaveLink example; give its chirps as flags (--start-ghz "
        "and the others) or as a Waveform, or write them as a .cfg",
    ),
)


def refuse_other_settings(text: str) -> None:
    for pattern, kind in _TEXTS:
        if re.search(pattern, text):
            raise ValueError(f"it is {kind}")


def refuse_packet_dump(head: bytes) -> None:
    if head[:4] in PACKET_DUMPS or (head[:4] == PCAPNG and head[8:12] in PCAPNG_BYTE_ORDERS):
        raise ValueError(
            "it is a .pcap or .pcapng dump of network traffic; give the DCA1000's .bin as the "
            "capture, or the payloads of its UDP data packets joined in one file"
        )


def refuse_other_captures(head: bytes) -> None:
    """Raises a ValueError if `head`, the first bytes of a capture, is of another kind of file."""
    refuse_packet_dump(head)
    if RESULTS_MAGIC in head:
        raise ValueError(
            "it is a recording of TI's Visualizer or of a demo's UART port, which holds detected "
            "points and no ADC samples; record those with a DCA1000"
        )
    head = head[:HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    if b"\n" in head and re.fullmatch(rb"[\t\n\r -~]+", head):
        refuse_other_settings(head.decode())
        raise ValueError("it is text, not ADC samples; give the .bin, and its settings as --config")
