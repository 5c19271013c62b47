//! The keywords of Annex B.2, each with its long and its short spelling.

macro_rules! tokens {
    ($($token:ident $long:literal $short:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Token {
            $($token,)*
        }

        const SPELLINGS: &[(Token, [&str; 2])] = &[$((Token::$token, [$long, $short]),)*];
    };
}

tokens! {
    Add "Add" "A",
    And "ANSLgc" "ANSLgc",
    Audit "Audit" "AT",
    AuditCapability "AuditCapability" "AC",
    AuditValue "AuditValue" "AV",
    Authentication "Authentication" "AU",
    Both "Both" "B",
    Bothway "Bothway" "BW",
    Brief "Brief" "BR",
    Buffer "Buffer" "BF",
    Context "Context" "C",
    ContextAttributes "ContextAttr" "CT",
    ContextAudit "ContextAudit" "CA",
    ContextList "ContextList" "CLT",
    Delay "Delay" "DL",
    DigitMap "DigitMap" "DM",
    Direction "SPADirection" "SPADI",
    Disconnected "Disconnected" "DC",
    Duration "Duration" "DR",
    Embed "Embed" "EM",
    Emergency "Emergency" "EG",
    EmergencyOff "EmergencyOff" "EGO",
    EmergencyOffVersion2 "EmergencyOffToken" "EmergencyOffToken",
    EmergencyValue "EmergencyValue" "EGV",
    End "END" "&",
    Error "Error" "ER",
    EventBuffer "EventBuffer" "EB",
    Events "Events" "E",
    External "External" "EX",
    Failover "Failover" "FL",
    Forced "Forced" "FO",
    Graceful "Graceful" "GR",
    HandOff "HandOff" "HO",
    Ieps "IEPSCall" "IEPS",
    ImmediateAcknowledgement "ImmAckRequired" "IA",
    ImmediateNotify "ImmediateNotify" "NBIN",
    Inactive "Inactive" "IN",
    Incomplete "ServiceChangeInc" "SIC",
    InService "InService" "IV",
    Internal "Internal" "IT",
    InterruptedByEvent "IntByEvent" "IBE",
    InterruptedBySignals "IntBySigDescr" "IBS",
    Intersignal "Intersignal" "SPAIS",
    Isolate "Isolate" "IS",
    Iteration "Iteration" "IR",
    KeepActive "KeepActive" "KA",
    Local "Local" "L",
    LocalControl "LocalControl" "O",
    LockStep "LockStep" "SP",
    Loopback "Loopback" "LB",
    Media "Media" "M",
    Megaco "MEGACO" "!",
    Method "Method" "MT",
    MgcIdToTry "MgcIdToTry" "MG",
    Mode "Mode" "MO",
    Modem "Modem" "MD",
    Modify "Modify" "MF",
    Move "Move" "MV",
    Mux "Mux" "MX",
    NeverNotify "NeverNotify" "NBNN",
    Notify "Notify" "N",
    NotifyCompletion "NotifyCompletion" "NC",
    Nx64K "Nx64Kservice" "N64",
    ObservedEvents "ObservedEvents" "OE",
    Off "OFF" "OFF",
    On "ON" "ON",
    Oneway "Oneway" "OW",
    OnewayBoth "OnewayBoth" "OWB",
    OnewayExternal "OnewayExternal" "OWE",
    OnOff "OnOff" "OO",
    Or "ORLgc" "ORLgc",
    OtherReason "OtherReason" "OR",
    OutOfService "OutOfService" "OS",
    Packages "Packages" "PG",
    Pending "Pending" "PN",
    Priority "Priority" "PR",
    Profile "Profile" "PF",
    Reason "Reason" "RE",
    ReceiveOnly "ReceiveOnly" "RC",
    RegulatedNotify "RegulatedNotify" "NBRN",
    Remote "Remote" "R",
    Reply "Reply" "P",
    RequestId "SPARequestID" "SPARQ",
    ReservedGroup "ReservedGroup" "RG",
    ReservedValue "ReservedValue" "RV",
    ResetEvents "ResetEventsDescriptor" "RSE",
    ResponseAcknowledgement "TransactionResponseAck" "K",
    Restart "Restart" "RS",
    Segment "Segment" "SM",
    SendOnly "SendOnly" "SO",
    SendReceive "SendReceive" "SR",
    ServiceChange "ServiceChange" "SC",
    ServiceChangeAddress "ServiceChangeAddress" "AD",
    Services "Services" "SV",
    ServiceStates "ServiceStates" "SI",
    SignalList "SignalList" "SL",
    Signals "Signals" "SG",
    SignalType "SignalType" "SY",
    Statistics "Statistics" "SA",
    Stream "Stream" "ST",
    Subtract "Subtract" "S",
    SynchIsdn "SynchISDN" "SN",
    TerminationState "TerminationState" "TS",
    Test "Test" "TE",
    TimeOut "TimeOut" "TO",
    Topology "Topology" "TP",
    Transaction "Transaction" "T",
    Version "Version" "V",
}

const SLOTS: usize = 1024;

/// An open-addressed hash table of every spelling, built at compile time.
static TABLE: [Option<(Token, &str)>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut index = 0;
    while index < SPELLINGS.len() * 2 {
        let (token, spellings) = SPELLINGS[index / 2];
        let mut slot = first_slot(spellings[index % 2].as_bytes());
        while table[slot].is_some() {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = Some((token, spellings[index % 2]));
        index += 1;
    }
    table
};

/// Hashes the length and three letters, so the cost does not grow with the word.
const fn first_slot(word: &[u8]) -> usize {
    let ([first, ..], [.., last]) = (word, word) else {
        return 0;
    };
    let sample = u32::from_le_bytes([*first, word[word.len() / 2], *last, word.len() as u8]);
    ((sample | 0x0020_2020).wrapping_mul(0x9e37_79b1) >> 22) as usize
}

impl Token {
    /// The keyword that `word` spells, in any case.
    pub(crate) fn find(word: &str) -> Option<Self> {
        let mut slot = first_slot(word.as_bytes());
        loop {
            let (token, spelling) = TABLE[slot % SLOTS]?;
            if spelling == word || spelling.eq_ignore_ascii_case(word) {
                return Some(token);
            }
            slot += 1;
        }
    }

    pub(crate) fn long(self) -> &'static str {
        SPELLINGS[self as usize].1[0]
    }

    pub(crate) fn short(self) -> &'static str {
        SPELLINGS[self as usize].1[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_finds_its_own_token_in_any_case() {
        for (token, spellings) in SPELLINGS {
            for spelling in spellings {
                assert_eq!(Token::find(&spelling.to_lowercase()), Some(*token));
                assert_eq!(Token::find(&spelling.to_uppercase()), Some(*token));
            }
        }
        assert_eq!(Token::find(""), None);
        assert_eq!(Token::find("Adds"), None);
    }
}
