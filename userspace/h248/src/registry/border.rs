//! The packages of a border gateway.
//!
//! Their texts were not available, so every item is unconfirmed. The numbers of the members of
//! `ds/tb`, `ipnapt/latch` and the enumerations of `ecnrous` are assumed from their order.

use super::definition::ValueType::{Boolean, Enumeration, Integer, Octets, String};
use super::definition::{
    Package, event, extension, package, parameter, property, signal, statistic,
};

pub(super) static PACKAGES: &[Package] = &[
    // Gate management
    extension(
        "gm",
        0x008c,
        "rtcph",
        &[
            property("saf", 1, Boolean).unconfirmed(),
            property("sam", 2, String).unconfirmed(),
            property("spf", 3, Boolean).unconfirmed(),
            property("spr", 4, Integer).unconfirmed(),
            property("esas", 5, Boolean).unconfirmed(),
            property("lsa", 6, String).unconfirmed(),
            property("esps", 7, Boolean).unconfirmed(),
            property("lsp", 8, Integer).unconfirmed(),
            property("sprr", 10, Integer).unconfirmed(),
            statistic("dp", 1, Integer).unconfirmed(),
        ],
    ),
    // RTCP handling
    package("rtcph", 0x00b5, &[property("rsb", 9, Boolean).unconfirmed()]),
    // Differentiated services
    package(
        "ds",
        0x008b,
        &[
            property("dscp", 1, Octets).unconfirmed(),
            property("tb", 2, Enumeration(&[("MARK", 1), ("COPY", 2)])).unconfirmed(),
        ],
    ),
    // Traffic management
    package(
        "tman",
        0x008d,
        &[
            property("pdr", 1, Integer).unconfirmed(),
            property("sdr", 2, Integer).unconfirmed(),
            property("mbs", 3, Integer).unconfirmed(),
            property("dvt", 4, Integer).unconfirmed(),
            property("pol", 5, Boolean).unconfirmed(),
        ],
    ),
    // IP domain connection
    package("ipdc", 0x009d, &[property("realm", 1, String).unconfirmed()]),
    // IP realm availability
    // It extends ipdc, but the unconfirmed numbers of `ar` and `realm` would collide.
    package(
        "ipra",
        0x00e0,
        &[
            property("ar", 1, String).unconfirmed(),
            event("arc", 1, &[parameter("nar", 1, String), parameter("nur", 2, String)])
                .unconfirmed(),
        ],
    ),
    // Application data inactivity detection
    package(
        "adid",
        0x009c,
        &[event(
            "ipstop",
            1,
            &[
                parameter("dt", 1, Integer),
                parameter("dir", 2, Enumeration(&[("IN", 1), ("OUT", 2), ("BOTH", 3)])),
            ],
        )
        .unconfirmed()],
    ),
    // Hanging termination detection
    package(
        "hangterm",
        0x0098,
        &[event("thb", 1, &[parameter("timerx", 1, Integer)]).unconfirmed()],
    ),
    // IP NAPT traversal
    package(
        "ipnapt",
        0x0099,
        &[signal(
            "latch",
            1,
            &[parameter("napt", 1, Enumeration(&[("OFF", 1), ("LATCH", 2), ("RELATCH", 3)]))],
        )
        .unconfirmed()],
    ),
    // Inactivity timer
    package("it", 0x0045, &[event("ito", 1, &[parameter("mit", 1, Integer)]).unconfirmed()]),
    // Congestion handling
    package(
        "chp",
        0x0029,
        &[event("mgcon", 1, &[parameter("reduction", 1, Integer)]).unconfirmed()],
    ),
    // Overload control
    package("ocp", 0x0051, &[event("mg_overload", 1, &[]).unconfirmed()]),
    // ECN for RTP over UDP
    package(
        "ecnrous",
        0x010b,
        &[
            property("ecnen", 1, Boolean).unconfirmed(),
            property("crm", 2, Enumeration(&[("RDCC", 1), ("SDCC", 2)])).unconfirmed(),
            property(
                "initmethod",
                3,
                Enumeration(&[("inactive", 1), ("leap", 2), ("rtp", 3), ("ice", 4)]),
            )
            .unconfirmed(),
            property("mode", 4, Enumeration(&[("setonly", 1), ("setread", 2), ("readonly", 3)]))
                .unconfirmed(),
            property("ectmark", 5, Enumeration(&[("1", 1), ("0", 2), ("random", 3)])).unconfirmed(),
            property("congestmark", 6, String).unconfirmed(),
            property("ecnsdp", 7, String).unconfirmed(),
            event("fail", 1, &[parameter("type", 1, Enumeration(&[("INIT", 1), ("USE", 2)]))])
                .unconfirmed(),
        ],
    ),
    // 3G interface type
    package(
        "threegint",
        0x00e3,
        &[property(
            "ipint",
            1,
            Enumeration(&[("NboIP", 1), ("IuoIP", 2), ("AoIP", 3), ("MboIP", 4), ("ExtSIPI", 5)]),
        )
        .unconfirmed()],
    ),
];
