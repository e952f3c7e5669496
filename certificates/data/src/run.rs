//! A concrete run: the evidence for an unsafe verdict.

use crate::{MachineId, TransitionId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Run {
    /// The types of actors 1, 2, ….
    pub actors: Vec<MachineId>,
    /// One table for each pure function.
    pub pures: Vec<Table>,
    /// For each field, its initial entries. The rest are 0, and only a free field may have any.
    pub fields: Vec<Vec<Entry>>,
    /// The integers, besides null, the actors and the messages, that serve as a key, a member or a
    /// quantifier's witness. Quantifiers try these one by one, and all others at once.
    pub values: Vec<i64>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub entries: Vec<Entry>,
    pub otherwise: i64,
}

/// Arguments and the value there. A table lists each list of arguments once.
pub type Entry = (Vec<i64>, i64);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    /// `message` is given exactly when the transition consumes one. A send makes its messages in
    /// ascending order of member.
    Act {
        transition: TransitionId,
        actor: i64,
        arguments: Vec<i64>,
        message: Option<u32>,
    },
    Lose {
        message: u32,
    },
}
