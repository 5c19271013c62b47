//! Actions: the commands and attributes that concern one context (clauses 6.1 and 8).

use std::fmt;

use super::enumeration::enumeration;
use super::{
    Command, CommandReply, ErrorDescriptor, Parameter, PropertyAudit, StreamId, TerminationId,
};

/// Identifies a context. Three values are reserved (Annex A.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContextId(pub u32);

impl ContextId {
    /// `-`: where terminations are that belong to no context.
    pub const NULL: Self = Self(0);
    /// `$`: the gateway is to create a context.
    pub const CHOOSE: Self = Self(0xffff_fffe);
    /// `*`: every context.
    pub const ALL: Self = Self(0xffff_ffff);
}

impl fmt::Display for ContextId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NULL => formatter.write_str("-"),
            Self::CHOOSE => formatter.write_str("$"),
            Self::ALL => formatter.write_str("*"),
            Self(number) => number.fmt(formatter),
        }
    }
}

/// What a request asks of one context.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    /// The context concerned.
    pub context: ContextId,
    /// Attributes to set.
    pub attributes: ContextAttributes,
    /// Attributes to report.
    pub audit: Option<Box<ContextAudit>>,
    /// To be carried out in order.
    pub commands: Vec<Command>,
}

impl Action {
    /// An action that has only commands.
    pub fn new(context: ContextId, commands: Vec<Command>) -> Self {
        Self { context, commands, ..Self::default() }
    }

    /// Whether the action asks for nothing.
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.audit.is_none() && self.attributes.is_empty()
    }
}

/// The answer to an [`Action`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ActionReply {
    /// The context concerned, or the one that was created.
    pub context: ContextId,
    /// Attributes that were set or audited.
    pub attributes: ContextAttributes,
    /// One for each command that was attempted, or for each termination that it matched.
    pub commands: Vec<CommandReply>,
    /// What stopped the action after those commands.
    pub error: Option<ErrorDescriptor>,
}

impl ActionReply {
    /// A reply that has only replies to commands.
    pub fn new(context: ContextId, commands: Vec<CommandReply>) -> Self {
        Self { context, commands, ..Self::default() }
    }

    /// A reply that has only an error.
    pub fn failed(context: ContextId, error: ErrorDescriptor) -> Self {
        Self { context, error: Some(error), ..Self::default() }
    }

    /// The first error of a command, or else that of the action.
    pub fn first_error(&self) -> Option<&ErrorDescriptor> {
        self.commands.iter().find_map(CommandReply::error).or(self.error.as_ref())
    }
}

/// The attributes of a context (clause 6.1.1). What is absent stays as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ContextAttributes {
    /// From 0, the lowest, to 15.
    pub priority: Option<u16>,
    /// Whether this is an emergency call. Version 1 text cannot say `false`.
    pub emergency: Option<bool>,
    /// Who hears whom.
    pub topology: Vec<Topology>,
    /// The International Emergency Preference Scheme indicator (version 3).
    pub ieps: Option<bool>,
    /// Properties of packages (version 3).
    pub properties: Vec<Parameter>,
    /// The contexts that an audit selected (version 3).
    pub contexts: Vec<ContextId>,
}

impl ContextAttributes {
    /// Whether no attribute is present.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// One triple of a Topology descriptor (clause 7.1.18).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Topology {
    /// The first termination, which may be a wildcard.
    pub from: TerminationId,
    /// The second termination, which may be a wildcard.
    pub to: TerminationId,
    /// How media flows between them.
    pub direction: TopologyDirection,
    /// The one stream concerned, if not all (version 2).
    pub stream: Option<StreamId>,
}

enumeration! {
    /// How media flows between two terminations.
    TopologyDirection, "a topology direction" {
        /// Each receives from the other.
        Bothway = 0,
        /// Neither receives from the other.
        Isolate = 1,
        /// The second receives from the first.
        Oneway = 2,
        /// The second receives what the first sends out of the gateway (version 3).
        OnewayExternal = 3,
        /// The second receives what the first sends and receives (version 3).
        OnewayBoth = 4,
    }
}

/// Which attributes of a context to report, and (in version 3) for which contexts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ContextAudit {
    /// Report the topology.
    pub topology: bool,
    /// Report the emergency indicator.
    pub emergency: bool,
    /// Report the priority.
    pub priority: bool,
    /// Report the IEPS indicator.
    pub ieps: bool,
    /// Properties to report or to select by.
    pub properties: Vec<PropertyAudit>,
    /// Only contexts with this priority.
    pub select_priority: Option<u16>,
    /// Only contexts with this emergency indicator.
    pub select_emergency: Option<bool>,
    /// Only contexts with this IEPS indicator.
    pub select_ieps: Option<bool>,
    /// How the selections combine; all must hold by default.
    pub select_logic: Option<SelectLogic>,
}

enumeration! {
    /// How the selections of a [`ContextAudit`] combine.
    SelectLogic, "a selection logic" {
        /// All must hold.
        And = 0,
        /// One must hold.
        Or = 1,
    }
}
