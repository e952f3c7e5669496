//! Tests that could catch a wrong verdict. They share one binary, because each is slow to link.

mod broadcasts;
mod campaign;
mod closed;
mod damage;
mod dialects;
mod examples;
mod faults;
mod fifo;
mod format;
mod formulas;
mod lowering;
mod point;
mod predecessors;
mod printing;
mod systems;
mod tallies;
mod totals;
mod verdicts;
