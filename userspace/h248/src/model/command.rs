//! Commands and their replies (clause 7.2).

use super::enumeration::enumeration;
use super::{
    Audit, Descriptor, ErrorDescriptor, Events, Media, ObservedEvents, ServiceChange,
    SignalRequest, Statistic, TerminationId,
};

enumeration! {
    /// Which command it is.
    Verb, "a command" {
        /// Puts a termination into a context (clause 7.2.1).
        Add = 0,
        /// Takes a termination from another context (clause 7.2.4).
        Move = 1,
        /// Changes a termination (clause 7.2.2).
        Modify = 2,
        /// Takes a termination out of its context (clause 7.2.3).
        Subtract = 3,
        /// Asks what values are possible (clause 7.2.6).
        AuditCapability = 4,
        /// Asks what the values are now (clause 7.2.5).
        AuditValue = 5,
        /// Reports events (clause 7.2.7).
        Notify = 6,
        /// Announces a change of service state (clause 7.2.8).
        ServiceChange = 7,
    }
}

/// One command of a request.
///
/// The decoders see to it that there is a termination, that each descriptor is legal for the verb
/// and appears once, and that Notify and ServiceChange have the descriptor they need.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Command {
    /// Which command it is.
    pub verb: Verb,
    /// `O-`: the transaction goes on if this command fails.
    pub optional: bool,
    /// `W-`: one reply is wanted for all the terminations that a wildcard matches.
    pub wildcard_reply: bool,
    /// What it applies to. Text allows more than one only in version 3.
    pub terminations: Vec<TerminationId>,
    /// Its arguments.
    pub descriptors: Vec<Descriptor>,
}

/// The answer to a [`Command`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CommandReply {
    /// Which command it answers.
    pub verb: Verb,
    /// `AuditValue = Context {…}`: an audit's reply that only lists the terminations of the
    /// context, or that has an error and no termination.
    pub lists_context: bool,
    /// What it applies to.
    pub terminations: Vec<TerminationId>,
    /// Its results, or an error.
    pub descriptors: Vec<Descriptor>,
}

impl Command {
    /// A command on one termination, as yet without descriptors.
    pub fn new(verb: Verb, termination: impl Into<TerminationId>) -> Self {
        Self {
            verb,
            optional: false,
            wildcard_reply: false,
            terminations: vec![termination.into()],
            descriptors: Vec::new(),
        }
    }
}

impl CommandReply {
    /// A reply about one termination, as yet without descriptors.
    pub fn new(verb: Verb, termination: impl Into<TerminationId>) -> Self {
        Self {
            verb,
            lists_context: false,
            terminations: vec![termination.into()],
            descriptors: Vec::new(),
        }
    }
}

macro_rules! descriptor_access {
    ($owner:ty) => {
        descriptor_access!($owner:
            media Media Media,
            events Events Events,
            signals Signals [SignalRequest],
            audit Audit Audit,
            observed_events ObservedEvents ObservedEvents,
            statistics Statistics [Statistic],
            services Services ServiceChange,
            error Error ErrorDescriptor
        );
    };
    ($owner:ty: $($method:ident $variant:ident $content:ty),*) => {
        impl $owner {
            /// Appends a descriptor.
            #[must_use]
            pub fn with(mut self, descriptor: impl Into<Descriptor>) -> Self {
                self.descriptors.push(descriptor.into());
                self
            }

            $(
                #[doc = concat!("The ", stringify!($variant), " descriptor, if there is one.")]
                pub fn $method(&self) -> Option<&$content> {
                    self.descriptors.iter().find_map(|descriptor| -> Option<&$content> {
                        match descriptor {
                            Descriptor::$variant(content) => Some(content),
                            _ => None,
                        }
                    })
                }
            )*
        }
    };
}

descriptor_access!(Command);
descriptor_access!(CommandReply);
