//! The packages of bearer control (Q.1950) and of the 3GPP user plane.

use super::base::GENERAL_CAUSE;
use super::definition::ValueType::{Boolean, Enumeration, Octets};
use super::definition::{
    Package, ParameterDefinition, event, extension, package, parameter, property, signal,
};

const TUNNELLED: &[ParameterDefinition] = &[parameter("BIT", 1, Octets)];
const TONE_DIRECTION: &[ParameterDefinition] =
    &[parameter("btd", 1, Enumeration(&[("ext", 1), ("int", 2), ("both", 3)]))];

pub(super) static PACKAGES: &[Package] = &[
    // A.3
    package(
        "BCP",
        0x001e,
        &[property(
            "BNCChar",
            1,
            Enumeration(&[("Aal1", 1), ("Aal2", 2), ("aal1_struct", 3), ("IP/RTP", 4), ("TDM", 5)]),
        )],
    ),
    // A.4
    package("BNCT", 0x001f, &[property("BNCCT", 1, Enumeration(&[("Early", 1), ("Late", 2)]))]),
    // A.5
    package("RI", 0x0020, &[property("RII", 1, Boolean)]),
    // A.6
    package(
        "GB",
        0x0021,
        &[
            event(
                "BNCChange",
                1,
                &[parameter(
                    "Type",
                    1,
                    Enumeration(&[("Est", 1), ("Mod", 2), ("Cut", 3), ("Mfail", 4)]),
                )],
            ),
            signal("EstBNC", 1, &[]),
            signal("ModBNC", 2, &[]),
            signal(
                "RelBNC",
                3,
                &[
                    GENERAL_CAUSE,
                    parameter("Failurecause", 2, Octets),
                    parameter("Reset", 3, Boolean),
                ],
            ),
        ],
    ),
    // A.7
    package(
        "BT",
        0x0022,
        &[
            property("TunOpt", 1, Enumeration(&[("1", 1), ("2", 2), ("NO", 3)])),
            event("TIND", 1, TUNNELLED),
            signal("BIT", 1, TUNNELLED),
        ],
    ),
    // A.8
    extension(
        "bcg",
        0x0023,
        "tonegen",
        &[
            signal("bdt", 0x40, TONE_DIRECTION),
            signal("brt", 0x41, TONE_DIRECTION),
            signal("bbt", 0x42, TONE_DIRECTION),
            signal("bct", 0x43, TONE_DIRECTION),
            signal("bsit", 0x44, TONE_DIRECTION),
            signal("bwt", 0x45, TONE_DIRECTION),
            signal("bpt", 0x46, TONE_DIRECTION),
            signal("bcw", 0x47, TONE_DIRECTION),
            signal("bcr", 0x48, TONE_DIRECTION),
            signal("bpy", 0x49, TONE_DIRECTION),
        ],
    ),
    // A.9
    extension(
        "xcg",
        0x0024,
        "tonegen",
        &[
            signal("cmft", 0x4a, TONE_DIRECTION),
            signal("roh", 0x4b, TONE_DIRECTION),
            signal("nack", 0x4c, TONE_DIRECTION),
            signal("vac", 0x4d, TONE_DIRECTION),
            signal("spec", 0x4e, TONE_DIRECTION),
        ],
    ),
    // A.10
    extension(
        "srvtn",
        0x0025,
        "tonegen",
        &[
            signal("rdt", 0x4f, TONE_DIRECTION),
            signal("conf", 0x50, TONE_DIRECTION),
            signal("ht", 0x51, TONE_DIRECTION),
            signal("mwt", 0x52, TONE_DIRECTION),
        ],
    ),
    // A.11
    extension(
        "xsrvtn",
        0x0026,
        "tonegen",
        &[
            signal("xferdt", 0x53, TONE_DIRECTION),
            signal("cft", 0x54, TONE_DIRECTION),
            signal("ccst", 0x55, TONE_DIRECTION),
            signal("srdt", 0x56, TONE_DIRECTION),
        ],
    ),
    // A.12
    extension(
        "int",
        0x0027,
        "tonegen",
        &[
            signal("pend", 0x57, TONE_DIRECTION),
            signal("int", 0x58, TONE_DIRECTION),
            signal("rem", 0x59, TONE_DIRECTION),
            signal("tbi", 0x5a, TONE_DIRECTION),
            signal("intque", 0x5b, TONE_DIRECTION),
            signal("bv", 0x5c, TONE_DIRECTION),
        ],
    ),
    // A.13
    extension(
        "biztn",
        0x0028,
        "tonegen",
        &[
            signal("ofque", 0x5d, TONE_DIRECTION),
            signal("erwt", 0x5e, TONE_DIRECTION),
            signal("ddt", 0x5f, TONE_DIRECTION),
            signal("idt", 0x60, TONE_DIRECTION),
        ],
    ),
    // E.9
    extension("XG", 0x0067, "GB", &[property("ID", 1, Octets)]),
    // The numbers are Wireshark's; the spellings of the values are unconfirmed.
    package(
        "threegup",
        0x002f,
        &[
            property("mode", 1, Enumeration(&[("Trans", 1), ("Supp", 2)])).unconfirmed(),
            property("upversions", 2, Enumeration(&[])).unconfirmed(),
            property("delerrsdu", 3, Enumeration(&[("Yes", 1), ("No", 2), ("NA", 3)]))
                .unconfirmed(),
            property("interface", 4, Enumeration(&[("RAN", 1), ("CN", 2)])).unconfirmed(),
            property("initdir", 5, Enumeration(&[("In", 1), ("Out", 2)])).unconfirmed(),
        ],
    ),
];
