//! The network of a protocol.
//!
//! [`Protocol`] is released and cannot gain a field, so in memory the network is a reserved entry of its `omitted`. It
//! thus goes wherever the protocol does, and into its digest. In JSON it is the key `network`.

use crate::{Condition, Enum, Event, Field, Machine, Property, Protocol, Pure, Transition};
use serde::{Deserialize, Serialize, Serializer};
use std::borrow::Cow;

/// No name of P begins so.
const RESERVED: &str = "(network) ";

#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Network {
    /// Messages may be delayed, reordered and lost.
    #[default]
    Lossy,
    /// Reliable, and in order for each pair of actors. The transitions keep that order themselves, with counters, so
    /// the replay treats it as lossy.
    Fifo,
    /// As lossy, and a message that has been handled may be handled again.
    Duplicating,
}

impl Network {
    pub const ALL: [Network; 3] = [Network::Lossy, Network::Fifo, Network::Duplicating];

    pub fn name(self) -> &'static str {
        match self {
            Network::Lossy => "lossy",
            Network::Fifo => "fifo",
            Network::Duplicating => "duplicating",
        }
    }

    fn of_entry(entry: &str) -> Option<Network> {
        let name = entry.strip_prefix(RESERVED)?;
        Network::ALL.into_iter().find(|network: &Network| network.name() == name)
    }

    fn is_lossy(&self) -> bool {
        *self == Network::Lossy
    }
}

impl Protocol {
    #[doc(hidden)]
    pub fn network(&self) -> Network {
        self.omitted.last().and_then(|entry: &String| Network::of_entry(entry)).unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn set_network(&mut self, network: Network) {
        self.omitted.truncate(self.omitted_machines().len());
        self.omitted.extend((!network.is_lossy()).then(|| format!("{RESERVED}{}", network.name())));
    }

    #[doc(hidden)]
    pub fn omitted_machines(&self) -> &[String] {
        &self.omitted[..self.omitted.len() - usize::from(!self.network().is_lossy())]
    }
}

/// A protocol as JSON has it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a protocol")]
pub(crate) struct StoredProtocol<'a> {
    machines: Cow<'a, [Machine]>,
    enums: Cow<'a, [Enum]>,
    fields: Cow<'a, [Field]>,
    pures: Cow<'a, [Pure]>,
    events: Cow<'a, [Event]>,
    transitions: Cow<'a, [Transition]>,
    axioms: Cow<'a, [Condition]>,
    initial: Cow<'a, [Condition]>,
    properties: Cow<'a, [Property]>,
    affine: bool,
    unhandled: bool,
    arbitrary: Cow<'a, [String]>,
    omitted: Cow<'a, [String]>,
    #[serde(default, skip_serializing_if = "Network::is_lossy")]
    network: Network,
}

impl Serialize for Protocol {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = StoredProtocol {
            machines: Cow::from(&self.machines),
            enums: Cow::from(&self.enums),
            fields: Cow::from(&self.fields),
            pures: Cow::from(&self.pures),
            events: Cow::from(&self.events),
            transitions: Cow::from(&self.transitions),
            axioms: Cow::from(&self.axioms),
            initial: Cow::from(&self.initial),
            properties: Cow::from(&self.properties),
            affine: self.affine,
            unhandled: self.unhandled,
            arbitrary: Cow::from(&self.arbitrary),
            omitted: Cow::from(self.omitted_machines()),
            network: self.network(),
        };
        stored.serialize(serializer)
    }
}

impl TryFrom<StoredProtocol<'_>> for Protocol {
    type Error = &'static str;

    fn try_from(stored: StoredProtocol<'_>) -> Result<Self, Self::Error> {
        if stored.omitted.iter().any(|entry: &String| Network::of_entry(entry).is_some()) {
            return Err("an omitted machine has a reserved name");
        }
        let mut protocol = Protocol {
            machines: stored.machines.into_owned(),
            enums: stored.enums.into_owned(),
            fields: stored.fields.into_owned(),
            pures: stored.pures.into_owned(),
            events: stored.events.into_owned(),
            transitions: stored.transitions.into_owned(),
            axioms: stored.axioms.into_owned(),
            initial: stored.initial.into_owned(),
            properties: stored.properties.into_owned(),
            affine: stored.affine,
            unhandled: stored.unhandled,
            arbitrary: stored.arbitrary.into_owned(),
            omitted: stored.omitted.into_owned(),
        };
        protocol.set_network(stored.network);
        Ok(protocol)
    }
}
