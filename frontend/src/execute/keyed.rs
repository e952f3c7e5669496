//! A `foreach` that changes a machine's collection, each round at its own member and nowhere else.
//! No round then sees what another did, so the loop is one update of every key.

use super::{Path, Run, assign};
use crate::logic::{self, UNCOUNTED, and};
use crate::syntax::ast::{Change, Expr, ExprKind, Name, Operator, Stmt, StmtKind};
use crate::value::Value;
use hindsight_certificates::Term;
use std::collections::BTreeSet;

fn is_name(expr: &Expr, wanted: &str) -> bool {
    matches!(&expr.kind, ExprKind::Name(name) if name == wanted)
}

/// The collection that an expression reads at the loop's variable, if it is of that form.
fn read_at<'e>(expr: &'e Expr, item: &str) -> Option<&'e Expr> {
    match &expr.kind {
        ExprKind::Index(collection, key) if is_name(key, item) => Some(collection),
        ExprKind::Chain(key, rest) if is_name(key, item) && rest[0].0 == Operator::In => Some(&rest[0].1),
        _ => None,
    }
}

impl<'a> Path<'_, 'a> {
    /// The variables that the body changes, and mentions only at the loop's variable.
    pub(super) fn keyed_variables(&mut self, item: &Name, body: &'a Stmt) -> Run<BTreeSet<&'a str>> {
        let (mut changed, mut at_item, mut expressions) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
        let mut is_plain = true;
        body.walk(&mut |stmt: &'a Stmt| {
            match &stmt.kind {
                StmtKind::Change(place, change) => {
                    changed.insert(assign::root(place));
                    if matches!(change, Change::Add(key) | Change::Insert(key, _) | Change::Remove(key) if is_name(key, &item.text)) {
                        at_item.insert(place.span);
                    }
                }
                StmtKind::Foreach { item: inner, .. } => is_plain &= inner.text != item.text,
                _ => {}
            }
            stmt.expressions().into_iter().for_each(|expr: &'a Expr| expr.walk(&mut |expr| expressions.push(expr)));
        });
        is_plain &= !changed.contains(item.text.as_str());
        changed.retain(|name: &&str| !self.stack.frame.locals.contains_key(name));
        if changed.is_empty() {
            return Ok(changed);
        }
        self.builder.spend(expressions.len(), body.span)?;
        at_item.extend(expressions.iter().filter_map(|expr| Some(read_at(expr, &item.text)?.span)));
        for expr in expressions {
            match &expr.kind {
                ExprKind::Name(name) if !at_item.contains(&expr.span) => drop(changed.remove(name.as_str())),
                ExprKind::Field(_, name) => drop(changed.remove(name.text.as_str())),
                // Its body could read any key, and a quantifier could hide the loop's variable.
                ExprKind::Call(name, _) => {
                    is_plain &= self.program.pures.get(&name.text).is_some_and(|pure| pure.body.is_none())
                }
                ExprKind::Quantified(..) | ExprKind::Count(..) | ExprKind::Sum(..) => is_plain = false,
                _ => {}
            }
        }
        Ok(if is_plain { changed } else { BTreeSet::new() })
    }

    /// The variable after one round, for the members that get this far. Nothing counts what the loop adds.
    pub(super) fn in_round(&self, mut new: Value, old: Value) -> Value {
        let runs = and(self.context.conditions.iter().cloned());
        for ((leaf, term), old) in new.ty.leaves().into_iter().zip(&mut new.leaves).zip(old.leaves) {
            if *term != old {
                *term =
                    if leaf.is_size { Term::Var(UNCOUNTED) } else { logic::choose(runs.clone(), term.clone(), old) };
            }
        }
        new
    }

    /// Each key gets what its own round gave it.
    pub(super) fn join_rounds(&mut self, members: &[u32]) {
        for name in std::mem::take(&mut self.context.keyed) {
            let Some(slot) = self.stack.frame.owner.and_then(|owner: usize| self.builder.slots.get(&(owner, name)))
            else {
                continue;
            };
            for field in &slot.fields {
                let Some(term) = self.step.writes.get_mut(field) else { continue };
                *term = if logic::is_uncounted(term) { Term::Var(UNCOUNTED) } else { logic::as_keys(term, members) };
            }
        }
    }
}
