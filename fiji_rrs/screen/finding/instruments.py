"""How instruments and programs name their files, and the names that are known to be channels'."""

from __future__ import annotations

import re
from dataclasses import dataclass

NUCLEAR_STAINS = r"dapi|hoechst(?: ?\d{5})?|draq ?5|to-?pro-?3|nuclei|nucleus|nuclear|nuc|dna"
CHANNEL_NAMES = (
    rf"(?i:{NUCLEAR_STAINS}"
    r"|e?[gycbr]fp|mcherry|td-?tomato|dsred|fitc|tritc|cy[2357](?:\.5)?|t(?:e?xas|x) ?red|calcein"  # dyes and filters
    r"|(?:alexa ?(?:fluor)? ?|af)[3-7]\d\d|red|green|blue|far[ -]?red"
    r"|bf|bright ?field|phase(?: ?contrast)?|dic|trans(?:mitted)?"
    r"|map-?2|tuj-?1|tubb3|(?:(?:b|beta|β)-?(?:3|iii)-?)?tub(?:ulin)?|tau|smi-?\d{2,3}|nf-?(?:[hml]|200)"  # markers
    r"|neurofilament|neun|gfap|actin|phalloidin|neurites?)"
)


@dataclass(frozen=True)
class Pattern:
    """The groups are a user's pattern's, and those below.

    stem, stem2: together, what the files of one field share, where there is no well
    word: a last word, which may be a channel's name; number: a field's, with no letter before it
    light: what MetaMorph's user called the illumination
    copy: which of several renderings it is; run: one of several passes over a plate; ms: the elapsed time
    """

    name: str
    regex: str  # for the whole name, less its ending
    folders: str = "[Ii]mages"  # that lie between the plate's folder and the files


_PLATE = r"(?:(?P<plate>.*?)[_ -]+)??"
_WELL = r"(?P<well>[A-Z]{1,2}\d{1,2})"
_TAIL = r"[_ -]?(?:(?:f|fld|field|s|site)(?P<field>\d+)|(?:w|c|ch|channel)(?P<channel>\d+)|z(?P<z>\d+)|t(?P<time>\d+))"
_WORD = r"(?:[_ -](?!(?:masks?|labels?|overlay|merged?|composite|rois?|copy)$)(?P<word>[^\W\d_][^_]*))?"
_AXIS = r"t(?P<time>\d+)|z(?P<z>\d+)|c(?P<channel>\d+)"
GUID = r"_?[\[{(]?[0-9A-Fa-f]{8}-[0-9A-Fa-f-]{27}[\]})]?"

SPLIT = Pattern(
    "Fiji's Split Channels",  # but C1-2, C1-f2 and C1-DAPI are in well C1
    rf"(?P<stem>(?:MAX|AVG|SUM|MIN|STD|MED)_)?C(?P<channel>[1-9])-(?!\d\d?$|[fs]\d+\b|[fs]\d+_|{CHANNEL_NAMES}$)"
    r"(?P<stem2>.+)",
)
YOKOGAWA = Pattern(
    "Yokogawa CellVoyager", _PLATE + _WELL + r"_T(?P<time>\d+)F(?P<field>\d+)L\d+A\d+Z(?P<z>\d+)C(?P<channel>\d+)"
)
CQ1 = Pattern(
    "Yokogawa CQ1 and CQ3000",
    r"(?P<stem>W\d{4})F(?P<field>\d+)T(?P<time>\d+)Z(?P<z>\d+)C(?P<channel>\d+)",
    "Image|Projection",
)
EVOS = Pattern(
    "EVOS",
    r"(?P<plate>.+?)_(?P<copy>T?[RDM])\d*_p(?P<time>\d+)(?:_z(?P<z>\d+))?_\d+_"
    rf"(?:(?P<stem>A00)|{_WELL})f(?P<field>\d+)d(?P<channel>\d)",
)
WELL_AND_FIELD = Pattern(
    "a well and a field", rf"(?i){_PLATE}(?:well)?{_WELL}(?=.*?(?<![a-z])f(?:ld|ield)?\d)(?:{_TAIL})+{_WORD}"
)
BARE_WELL = Pattern(
    "a well",  # which may as well be an age or a day, as in KO_P14
    rf"{_PLATE}(?:[Ww]ell)?(?P<well>[A-P](?:0?[1-9]|1\d|2[0-4]))(?:[_-](?P<number>\d\d?))?(?i:(?:{_TAIL})*{_WORD})",
)
MICRO_MANAGER = (
    Pattern("Micro-Manager 2", r"img_channel(?P<channel>\d+)_position(?P<field>\d+)_time(?P<time>\d+)_z(?P<z>\d+)"),
    Pattern("Micro-Manager 1", r"img_(?P<time>\d{9})_(?P<channel>.*)_(?P<z>\d{3})"),
)
ZEN = Pattern(
    "ZEN",  # without _ORG, c1 and c2 may as well be two cells
    rf"(?P<stem>.+?)_(?=[a-z\d]*c\d)(?:s(?P<field>\d+)|{_AXIS}|(?P<stem2>m\d+)|[bhv]\d+|[xy]\d+-\d+)+(?P<copy>_ORG)?",
)
METAMORPH = Pattern(
    "MetaMorph",  # but w1 may be a week or a well, so `doubts` asks for more
    r"(?P<stem>.+?)(?=_[wst]\d)(?:_w(?P<channel>\d)(?P<light>[A-Za-z\d][^_]*(?:_\d{3})?)?)?"
    r"(?:_s(?P<field>\d+))?(?:_t(?P<time>\d+))?",
)
NUMBERED_CHANNEL = Pattern(
    "Leica, Keyence, or numbered channels",
    r"(?P<stem>.+?)(?:_(?:t|T(?=\d{4}_))(?P<time>\d+))?(?P<stem2>(?:_XY\d+)?(?:_\d{5})?(?:_s\d+)?)"
    r"(?:_(?:z|Z(?=\d{3}))(?P<z>\d+))?(?:_RAW)?[_ -](?i:ch)(?P<channel>\d+|F)(?:_SV)?",
)
NAMED_CHANNEL = Pattern(
    "a channel's name",  # in brackets when Fiji has split a colour image
    rf"(?P<stem>.+?)[_ -]+\(?(?P<word>{CHANNEL_NAMES})\)?(?:_ORG)?",
)

PATTERNS = (  # the first that fits holds
    SPLIT,
    Pattern(
        "Opera and Operetta",
        _PLATE + r"r(?P<row>\d\d)c(?P<column>\d\d)f(?P<field>\d+)p(?P<z>\d+)(?:rc\d+)?"
        r"-ch(?P<channel>\d+)(?:(?:sk|t)(?P<time>\d+).*)?",
        r"[Ii]mages|r\d\dc\d\d",
    ),
    Pattern(
        "Opera, through Columbus",
        r"(?P<row>\d{3})(?P<column>\d{3})-(?P<field>\d+)(?:-(?P<time>\d{3})(?P<z>\d{3})(?P<channel>\d{3}))?",
    ),
    YOKOGAWA,
    CQ1,
    Pattern(
        "IN Cell",
        _PLATE + r"(?P<row>[A-Z]{1,2})(?: - )?(?P<column>\d{1,3}) ?\((?=fld |wv )(?:fld (?P<field>\d+) ?)?"
        r"(?:wv (?P<channel>.+?))?(?: ?z (?P<z>\d+))?(?:[ -]*time (?P<time>\d+)(?: - (?P<ms>\d+) ?ms)?)?\)",
    ),
    Pattern("Incucyte", _PLATE + _WELL + r"_(?P<field>\d+)_(?P<time>\d+d\d+h\d+m|\d{4}y\d\dm\d\dd_\d\dh\d\dm)"),
    Pattern(
        "ImageXpress HCS.ai",
        rf"(?P<plate>.+)_t(?P<time>\d+)_{_WELL}_s(?P<field>\d+)_w(?P<channel>\d+)_z(?P<z>\d+)",
        r"timepoint\d+",
    ),
    Pattern(
        "ImageXpress",
        rf"{_PLATE}(?P<well>[A-Z]{{1,2}}\d\d)(?=_[sw]\d|{GUID})(?:_s(?P<field>\d+))?(?:_w(?P<channel>\d))?(?:{GUID})?",
    ),
    EVOS,
    Pattern("Cellomics", _PLATE + r"(?P<well>[A-Z]{1,2}\d\d)f(?P<field>\d+)d(?P<channel>\d)"),
    Pattern(
        "Cytation",  # whose processed channels are named like Stitched[Tsf_2[DAPI 377,447]]
        _PLATE + _WELL + r"_(?P<run>\d\d|-\d)_\d_(?P<field>\d+)(?:Z(?P<z>\d+))?"
        r"_(?P<channel>[^_]+|\w+\[.+\])_(?P<time>\d{3,})",
    ),
    Pattern(
        "Cytation, with no read step",
        _WELL + r"_(?P<field>\d+)(?:Z(?P<z>\d+))?_(?P<channel>[^\W\d][^_]*_\d)_(?P<time>\d{3})_",
    ),
    Pattern(
        "ScanR",  # whose user may give a well any name, or none
        rf"(?:{_WELL}--W\d{{5}}|-*(?P<stem>.*W\d{{5}}))"
        r"--P(?P<field>\d{5})--Z(?P<z>\d{5})--T(?P<time>\d{5})--(?P<channel>.+)",
        "data",
    ),
    *MICRO_MANAGER,
    WELL_AND_FIELD,
    METAMORPH,
    Pattern("NIS-Elements JOBS", rf"(?i){_PLATE}Well{_WELL}_Seq\d+(?:xy(?P<field>\d+)|{_AXIS})+"),
    Pattern(
        "NIS-Elements",  # a t after a letter may be the end of a word, as in test1xy1c1
        rf"(?i)(?P<stem>.*?)_?(?:(?<![a-z])|(?=xy))(?=[tzc\d]*xy\d)(?:xy(?P<field>\d+)|{_AXIS}){{2,}}",
    ),
    BARE_WELL,
    NUMBERED_CHANNEL,
    ZEN,
    NAMED_CHANNEL,
)


def is_channel_name(word: str) -> bool:
    return bool(re.fullmatch(CHANNEL_NAMES, word))


def names_a_light(text: str) -> bool:
    """Whether it has a channel's name, or a wavelength in nm."""
    return bool(re.search(rf"(?<![A-Za-z])(?:{CHANNEL_NAMES})(?![A-Za-z])|(?<!\d)[3-7]\d\d(?!\d)", text))


def is_nuclear(word: str) -> bool:
    return bool(re.fullmatch(NUCLEAR_STAINS, word, re.IGNORECASE))
