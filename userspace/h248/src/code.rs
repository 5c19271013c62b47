//! Error codes and ServiceChange reasons, as registered with IANA.

macro_rules! codes {
    ($(#[$doc:meta])* $name:ident { $($number:literal $constant:ident $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u16);

        impl $name {
            $(
                #[doc = concat!($number, ": ", $text, ".")]
                pub const $constant: Self = Self($number);
            )*

            /// The registered text, for a code that has a constant here.
            pub fn text(self) -> Option<&'static str> {
                match self.0 {
                    $($number => Some($text),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(formatter)
            }
        }
    };
}

codes! {
    /// The code in an Error descriptor.
    ErrorCode {
        400 SYNTAX_IN_MESSAGE "Syntax error in message",
        401 PROTOCOL_ERROR "Protocol Error",
        402 UNAUTHORIZED "Unauthorized",
        403 SYNTAX_IN_TRANSACTION "Syntax error in transaction request",
        406 VERSION_NOT_SUPPORTED "Version Not Supported",
        410 INCORRECT_IDENTIFIER "Incorrect identifier",
        411 UNKNOWN_CONTEXT "The transaction refers to an unknown ContextId",
        412 NO_CONTEXT_AVAILABLE "No ContextIDs available",
        413 TOO_MANY_TRANSACTIONS "Number of transactions in message exceeds maximum",
        421 ILLEGAL_ACTION "Unknown action or illegal combination of actions",
        422 SYNTAX_IN_ACTION "Syntax Error in Action",
        430 UNKNOWN_TERMINATION "Unknown TerminationID",
        431 NO_WILDCARD_MATCH "No TerminationID matched a wildcard",
        432 NO_TERMINATION_AVAILABLE "Out of TerminationIDs or No TerminationID available",
        433 ALREADY_IN_CONTEXT "TerminationID is already in a Context",
        434 CONTEXT_FULL "Max number of Terminations in a Context exceeded",
        435 NOT_IN_CONTEXT "Termination ID is not in specified Context",
        440 UNSUPPORTED_PACKAGE "Unsupported or unknown Package",
        441 MISSING_LOCAL_OR_REMOTE "Missing Remote or Local Descriptor",
        442 SYNTAX_IN_COMMAND "Syntax Error in Command",
        443 UNSUPPORTED_COMMAND "Unsupported or Unknown Command",
        444 UNSUPPORTED_DESCRIPTOR "Unsupported or Unknown Descriptor",
        445 UNSUPPORTED_PROPERTY "Unsupported or Unknown Property",
        446 UNSUPPORTED_PARAMETER "Unsupported or Unknown Parameter",
        447 ILLEGAL_DESCRIPTOR "Descriptor not legal in this command",
        448 DESCRIPTOR_TWICE "Descriptor appears twice in a command",
        449 UNSUPPORTED_VALUE "Unsupported or Unknown Parameter or Property Value",
        450 NO_SUCH_PROPERTY "No such property in this package",
        451 NO_SUCH_EVENT "No such event in this package",
        452 NO_SUCH_SIGNAL "No such signal in this package",
        453 NO_SUCH_STATISTIC "No such statistic in this package",
        454 NO_SUCH_PARAMETER_VALUE "No such parameter value in this package",
        455 ILLEGAL_PROPERTY "Property illegal in this Descriptor",
        456 PROPERTY_TWICE "Property appears twice in this Descriptor",
        457 MISSING_PARAMETER "Missing parameter in signal or event",
        458 UNEXPECTED_EVENT "Unexpected Event/Request ID",
        460 CANNOT_SET_STATISTIC "Unable to set statistic on stream",
        461 UNSUPPORTED_PROFILE "Unsupported or Unknown Profile",
        471 IMPLIED_ADD_FAILED "Implied Add for Multiplex failure",
        472 INFORMATION_MISSING "Required Information Missing",
        473 CONFLICTING_VALUES "Conflicting Property Values",
        474 INVALID_SDP "Invalid SDP Syntax",
        500 INTERNAL_FAILURE "Internal software Failure in MG or MGC",
        501 NOT_IMPLEMENTED "Not Implemented",
        502 NOT_READY "Not ready",
        503 SERVICE_UNAVAILABLE "Service Unavailable",
        504 UNAUTHORIZED_ENTITY "Command Received from unauthorized entity",
        505 NOT_REGISTERED "Transaction Request Received before a Service Change Reply has been received",
        506 TOO_MANY_PENDINGS "Number of Transaction Pendings Exceeded",
        510 INSUFFICIENT_RESOURCES "Insufficient resources",
        511 TEMPORARILY_BUSY "Temporarily Busy",
        512 CANNOT_DETECT_EVENT "Media Gateway unequipped to detect requested Event",
        513 CANNOT_GENERATE_SIGNAL "Media Gateway unequipped to generate requested Signals",
        514 CANNOT_SEND_ANNOUNCEMENT "Media Gateway cannot send the specified announcement",
        515 UNSUPPORTED_MEDIA_TYPE "Unsupported Media Type",
        517 UNSUPPORTED_MODE "Unsupported or invalid mode",
        518 EVENT_BUFFER_FULL "Event buffer full",
        519 NO_SPACE_FOR_DIGIT_MAP "Out of space to store digit map",
        520 UNDEFINED_DIGIT_MAP "Digit Map undefined in the MG",
        521 IN_SERVICE_CHANGE "Termination is ServiceChangeing",
        522 UNSUPPORTED_TOPOLOGY "Functionality Requested in Topology Triple Not Supported",
        526 INSUFFICIENT_BANDWIDTH "Insufficient bandwidth",
        529 HARDWARE_FAILURE "Internal hardware failure in MG",
        530 TEMPORARY_NETWORK_FAILURE "Temporary Network failure",
        531 PERMANENT_NETWORK_FAILURE "Permanent Network failure",
        532 AUDITED_ITEM_ABSENT "Audited Property, Statistic, Event or Signal does not exist",
        533 REPLY_TOO_LARGE "Response exceeds maximum transport PDU size",
        534 READ_ONLY_PROPERTY "Illegal write or read only property",
        540 UNEXPECTED_HOOK_STATE "Unexpected initial hook state",
        542 COMMAND_NOT_ALLOWED "Command is not allowed on this termination",
        543 TIME_STAMP_NOT_SUPPORTED "MGC requested event detection timestamp not supported",
        581 DOES_NOT_EXIST "Does Not Exist",
    }
}

codes! {
    /// The code of a ServiceChangeReason.
    Reason {
        900 SERVICE_RESTORED "Service Restored",
        901 COLD_BOOT "Cold Boot",
        902 WARM_BOOT "Warm Boot",
        903 CONTROLLER_DIRECTED_CHANGE "MGC Directed Change",
        904 TERMINATION_MALFUNCTIONING "Termination malfunctioning",
        905 TAKEN_OUT_OF_SERVICE "Termination taken out of service",
        906 LOWER_LAYER_LOST "Loss of lower layer connectivity (e.g. downstream sync)",
        907 TRANSMISSION_FAILURE "Transmission Failure",
        908 GATEWAY_IMPENDING_FAILURE "MG Impending Failure",
        909 CONTROLLER_IMPENDING_FAILURE "MGC Impending Failure",
        910 MEDIA_CAPABILITY_FAILURE "Media Capability Failure",
        911 MODEM_CAPABILITY_FAILURE "Modem Capability Failure",
        912 MUX_CAPABILITY_FAILURE "Mux Capability Failure",
        913 SIGNAL_CAPABILITY_FAILURE "Signal Capability Failure",
        914 EVENT_CAPABILITY_FAILURE "Event Capability Failure",
        915 STATE_LOSS "State Loss",
        916 PACKAGES_CHANGE "Packages Change",
        917 CAPABILITIES_CHANGE "Capabilities Change",
        918 CANCEL_GRACEFUL "Cancel Graceful",
        919 WARM_FAILOVER "Warm Failover",
        920 COLD_FAILOVER "Cold Failover",
    }
}
