//! Which test of a P project a certificate is about, and all that is needed to lower it again.
//! The replay reads none of it.

use serde::{Deserialize, Serialize};

#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Test {
    pub name: String,
    /// Those that take other values than the test lists.
    pub parameters: Vec<ParameterRange>,
    pub lowering: Lowering,
}

#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ParameterRange {
    pub name: String,
    pub low: i64,
    /// It is included.
    pub high: Option<i64>,
}

#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Lowering {
    /// The one run with these steps, each an actor and its choices. It ends in an error.
    Schedule(Vec<(u32, Vec<u32>)>),
    /// The steps of each actor in some situations. In any other anything may happen, so this lowering can only prove.
    Table(Cases),
    /// A table in which wide choices of numbers stay open, and a state keeps how they have compared.
    Related(Cases),
    /// The same, in which each step compares them afresh.
    Unrelated(Cases),
    /// Each path through the code, for any number of actors. It too allows more than the test does.
    Symbolic {
        /// Messages keep the order of P's queues, and are not in a bag.
        ordered: bool,
        /// The interfaces of which it is an error to create a second actor.
        single: Vec<String>,
        /// Interfaces, each with a parameter or a numeral. It is an error to create more actors than that.
        counted: Vec<(String, String)>,
    },
}

#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cases {
    /// The interfaces whose actors each have one sender. No case may show a second.
    pub private: Vec<String>,
    /// A payload loses the fields that no code names. No case may look at one.
    #[serde(default)]
    pub forgets_fields: bool,
    /// Each an actor, and the contents of the slots.
    pub situations: Vec<(u32, Vec<u32>)>,
}
