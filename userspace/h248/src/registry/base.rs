//! The basic packages (Annex E), and announcements (H.248.7).

use super::definition::ValueType::{
    Boolean, Enumeration, FixedPoint, Integer, Octets, SignalName, String,
};
use super::definition::{
    Package, ParameterDefinition, ValueType, event, extension, package, parameter, property,
    signal, statistic,
};

/// The tones that `tonegen` plays and `tonedet` detects, by the packages that extend them.
const TONE: ValueType = Enumeration(&[
    ("*", 0),
    ("d0", 0x10),
    ("d1", 0x11),
    ("d2", 0x12),
    ("d3", 0x13),
    ("d4", 0x14),
    ("d5", 0x15),
    ("d6", 0x16),
    ("d7", 0x17),
    ("d8", 0x18),
    ("d9", 0x19),
    ("da", 0x1a),
    ("db", 0x1b),
    ("dc", 0x1c),
    ("dd", 0x1d),
    ("ds", 0x20),
    ("do", 0x21),
    ("dt", 0x30),
    ("rt", 0x31),
    ("bt", 0x32),
    ("ct", 0x33),
    ("sit", 0x34),
    ("wt", 0x35),
    ("prt", 0x36),
    ("cw", 0x37),
    ("cr", 0x38),
    ("bdt", 0x40),
    ("brt", 0x41),
    ("bbt", 0x42),
    ("bct", 0x43),
    ("bsit", 0x44),
    ("bwt", 0x45),
    ("bpt", 0x46),
    ("bcw", 0x47),
    ("bcr", 0x48),
    ("bpy", 0x49),
    ("cmft", 0x4a),
    ("roh", 0x4b),
    ("nack", 0x4c),
    ("vac", 0x4d),
    ("spec", 0x4e),
    ("rdt", 0x4f),
    ("conf", 0x50),
    ("ht", 0x51),
    ("mwt", 0x52),
    ("xferdt", 0x53),
    ("cft", 0x54),
    ("ccst", 0x55),
    ("srdt", 0x56),
    ("pend", 0x57),
    ("int", 0x58),
    ("rem", 0x59),
    ("tbi", 0x5a),
    ("intque", 0x5b),
    ("bv", 0x5c),
    ("ofque", 0x5d),
    ("erwt", 0x5e),
    ("ddt", 0x5f),
    ("idt", 0x60),
]);
const DETECTED_TONE: &[ParameterDefinition] =
    &[parameter("tl", 1, TONE), parameter("dur", 2, Integer), parameter("tid", 3, TONE)];
const HOOK: &[ParameterDefinition] = &[
    parameter("strict", 1, Enumeration(&[("exact", 0), ("state", 1), ("failWrong", 2)])),
    parameter("init", 2, Boolean),
];
pub(super) const GENERAL_CAUSE: ParameterDefinition = parameter(
    "Generalcause",
    1,
    Enumeration(&[("NR", 1), ("UR", 2), ("FT", 3), ("FP", 4), ("IW", 5), ("UN", 6)]),
);

pub(super) static PACKAGES: &[Package] = &[
    // E.1
    package(
        "g",
        0x0001,
        &[
            event("cause", 1, &[GENERAL_CAUSE, parameter("Failurecause", 2, Octets)]),
            event(
                "sc",
                2,
                &[
                    parameter("SigID", 1, SignalName),
                    parameter(
                        "Meth",
                        2,
                        Enumeration(&[("TO", 1), ("EV", 2), ("SD", 3), ("NC", 4)]),
                    ),
                    parameter("SLID", 3, Integer),
                ],
            ),
        ],
    ),
    // E.2
    package(
        "root",
        0x0002,
        &[
            property("maxNumberOfContexts", 1, Integer),
            property("maxTerminationsPerContext", 2, Integer),
            property("normalMGExecutionTime", 3, Integer),
            property("normalMGCExecutionTime", 4, Integer),
            property("MGProvisionalResponseTimerValue", 5, Integer),
            property("MGCProvisionalResponseTimerValue", 6, Integer),
            property("MGCOriginatedPendingLimit", 7, Integer),
            property("MGOriginatedPendingLimit", 8, Integer),
        ],
    ),
    // E.3
    package(
        "tonegen",
        0x0003,
        &[signal("pt", 1, &[parameter("tl", 1, TONE), parameter("ind", 2, Integer)])],
    ),
    // E.4
    package(
        "tonedet",
        0x0004,
        &[
            event("std", 1, DETECTED_TONE),
            event("etd", 2, DETECTED_TONE),
            event("ltd", 3, DETECTED_TONE),
        ],
    ),
    // E.5
    extension(
        "dg",
        0x0005,
        "tonegen",
        &[
            signal("d0", 0x10, &[]),
            signal("d1", 0x11, &[]),
            signal("d2", 0x12, &[]),
            signal("d3", 0x13, &[]),
            signal("d4", 0x14, &[]),
            signal("d5", 0x15, &[]),
            signal("d6", 0x16, &[]),
            signal("d7", 0x17, &[]),
            signal("d8", 0x18, &[]),
            signal("d9", 0x19, &[]),
            signal("da", 0x1a, &[]),
            signal("db", 0x1b, &[]),
            signal("dc", 0x1c, &[]),
            signal("dd", 0x1d, &[]),
            signal("ds", 0x20, &[]),
            signal("do", 0x21, &[]),
        ],
    ),
    // E.6
    extension(
        "dd",
        0x0006,
        "tonedet",
        &[
            event(
                "ce",
                4,
                &[
                    parameter("ds", 1, String),
                    parameter("Meth", 3, Enumeration(&[("UM", 1), ("PM", 2), ("FM", 3)])),
                ],
            ),
            event("d0", 0x10, &[]),
            event("d1", 0x11, &[]),
            event("d2", 0x12, &[]),
            event("d3", 0x13, &[]),
            event("d4", 0x14, &[]),
            event("d5", 0x15, &[]),
            event("d6", 0x16, &[]),
            event("d7", 0x17, &[]),
            event("d8", 0x18, &[]),
            event("d9", 0x19, &[]),
            event("da", 0x1a, &[]),
            event("db", 0x1b, &[]),
            event("dc", 0x1c, &[]),
            event("dd", 0x1d, &[]),
            event("ds", 0x20, &[]),
            event("do", 0x21, &[]),
        ],
    ),
    // E.7
    extension(
        "cg",
        0x0007,
        "tonegen",
        &[
            signal("dt", 0x30, &[]),
            signal("rt", 0x31, &[]),
            signal("bt", 0x32, &[]),
            signal("ct", 0x33, &[]),
            signal("sit", 0x34, &[]),
            signal("wt", 0x35, &[]),
            signal("prt", 0x36, &[]),
            signal("cw", 0x37, &[]),
            signal("cr", 0x38, &[]),
        ],
    ),
    // E.8
    extension(
        "cd",
        0x0008,
        "tonedet",
        &[
            event("dt", 0x30, &[]),
            event("rt", 0x31, &[]),
            event("bt", 0x32, &[]),
            event("ct", 0x33, &[]),
            event("sit", 0x34, &[]),
            event("wt", 0x35, &[]),
            event("prt", 0x36, &[]),
            event("cw", 0x37, &[]),
            event("cr", 0x38, &[]),
        ],
    ),
    // E.9
    package(
        "al",
        0x0009,
        &[
            event("on", 4, HOOK),
            event("of", 5, HOOK),
            event("fl", 6, &[parameter("mindur", 4, Integer), parameter("maxdur", 5, Integer)]),
            signal("ri", 2, &[parameter("cad", 6, Integer), parameter("freq", 7, Integer)]),
        ],
    ),
    // E.10
    package(
        "ct",
        0x000a,
        &[
            event("cmp", 5, &[parameter("res", 8, Enumeration(&[("failure", 0), ("success", 1)]))]),
            signal("ct", 3, &[]),
            signal("rsp", 4, &[]),
        ],
    ),
    // E.11
    package(
        "nt",
        0x000b,
        &[
            property("jit", 7, Integer),
            event("netfail", 5, &[parameter("cs", 1, String)]),
            event("qualert", 6, &[parameter("th", 1, Integer)]),
            statistic("dur", 1, Integer),
            statistic("os", 2, Integer),
            statistic("or", 3, Integer),
        ],
    ),
    // E.12, which gives no type for jit and delay, and no numbers for rtppltype
    extension(
        "rtp",
        0x000c,
        "nt",
        &[
            statistic("ps", 4, Integer),
            statistic("pr", 5, Integer),
            statistic("pl", 6, FixedPoint),
            statistic("jit", 7, Integer).unconfirmed(),
            statistic("delay", 8, Integer).unconfirmed(),
            event("pltrans", 1, &[parameter("rtppltype", 1, String)]).unconfirmed(),
        ],
    ),
    // E.13
    extension("tdmc", 0x000d, "nt", &[property("ec", 8, Boolean), property("gain", 10, Integer)]),
    // H.248.7
    package(
        "an",
        0x001d,
        &[
            signal(
                "apf",
                1,
                &[
                    parameter("an", 1, Integer),
                    parameter("noc", 2, Integer),
                    parameter("av", 3, String),
                    parameter("di", 4, Enumeration(&[("ext", 1), ("int", 2), ("both", 3)])),
                ],
            )
            .unconfirmed(),
            signal(
                "apv",
                2,
                &[
                    parameter("an", 1, Integer),
                    parameter("noc", 2, Integer),
                    parameter("av", 3, String),
                    parameter("num", 4, Integer),
                    parameter("spi", 5, Integer),
                    parameter("sp", 6, String),
                    parameter("di", 7, Enumeration(&[("ext", 1), ("int", 2), ("both", 3)])),
                ],
            )
            .unconfirmed(),
        ],
    ),
];
