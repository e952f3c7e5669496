//! Operator precedence. P lets a quantifier stand as any operand and a cast precede any operator,
//! which no layered LR grammar allows, so the grammar yields a flat list and this builds the tree.

use super::ast::{Binder, Binding, Conversion, Expr, ExprKind, Name, Operator, TypeExpr, Unary, too_deep};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use std::iter::Peekable;

pub enum Piece {
    Unary(Unary),
    Binder(Binder),
    Count(Binding),
    Sum(Binding),
    Atom(Expr),
    Field(Name),
    Index(Expr),
    Is(Name),
    Cast(Conversion, TypeExpr),
    Infix(Operator),
}

type Pieces = Peekable<std::vec::IntoIter<(Piece, Span)>>;

const CAST: u8 = 7;
const SIGN: u8 = 10;
const INDEX: u8 = 11;
const MESSAGE_TEST: u8 = 12;
const ACCESS: u8 = 14;

fn precedence(operator: Operator) -> u8 {
    use Operator::*;
    match operator {
        Iff => 1,
        Implies => 2,
        Or => 3,
        And => 4,
        Equal | Unequal => 5,
        Less | AtMost | Greater | AtLeast | In => 6,
        Plus | Minus => 8,
        Times | Divide | Modulo => 9,
        Targets => 13,
    }
}

/// How tightly a piece that follows an operand binds to it.
fn binding(piece: &Piece) -> Option<u8> {
    match piece {
        Piece::Field(_) | Piece::Is(_) => Some(ACCESS),
        Piece::Index(_) => Some(INDEX),
        Piece::Cast(..) => Some(CAST),
        Piece::Infix(operator) => Some(precedence(*operator)),
        Piece::Unary(_) | Piece::Binder(_) | Piece::Count(_) | Piece::Sum(_) | Piece::Atom(_) => None,
    }
}

pub fn build(pieces: Vec<(Piece, Span)>, whole: Span) -> Result<Expr, Fault> {
    climb(&mut pieces.into_iter().peekable(), 0, 0, whole)
}

/// The longest expression whose outer operators bind at least as tightly as `floor`.
fn climb(pieces: &mut Pieces, floor: u8, depth: usize, whole: Span) -> Result<Expr, Fault> {
    let mut left = operand(pieces, depth, whole)?;
    while let Some((piece, span)) = pieces.next_if(|(piece, _)| binding(piece) >= Some(floor)) {
        let mut span = left.span.to(span);
        let kind = match piece {
            Piece::Field(_) if matches!(left.kind, ExprKind::Int(_)) => ExprKind::Float,
            Piece::Field(name) => ExprKind::Field(Box::new(left), name),
            Piece::Index(key) => ExprKind::Index(Box::new(left), Box::new(key)),
            Piece::Is(name) => ExprKind::Is(Box::new(left), name),
            Piece::Cast(conversion, ty) => ExprKind::Cast(Box::new(left), conversion, ty),
            Piece::Infix(first) => {
                let level = precedence(first);
                let (mut rest, mut next) = (Vec::new(), Some(Piece::Infix(first)));
                while let Some(Piece::Infix(operator)) = next {
                    let right = climb(pieces, level + 1, depth + 1, whole)?;
                    span = span.to(right.span);
                    rest.push((operator, right));
                    next = pieces.next_if(|(piece, _)| binding(piece) == Some(level)).map(|(piece, _)| piece);
                }
                ExprKind::Chain(Box::new(left), rest)
            }
            Piece::Unary(_) | Piece::Binder(_) | Piece::Count(_) | Piece::Sum(_) | Piece::Atom(_) => {
                return Err(span.syntax("expected an operator"));
            }
        };
        left = Expr::new(kind, span)?;
    }
    Ok(left)
}

fn operand(pieces: &mut Pieces, depth: usize, whole: Span) -> Result<Expr, Fault> {
    match pieces.next() {
        Some((_, span)) if depth > limits::NESTING => Err(too_deep(span)),
        Some((Piece::Atom(atom), span)) => Ok(atom.spanning(span)),
        Some((Piece::Unary(operator), span)) => {
            let floor = if matches!(operator, Unary::Inflight | Unary::Sent) { MESSAGE_TEST } else { SIGN };
            let inner = climb(pieces, floor, depth + 1, whole)?;
            let span = span.to(inner.span);
            Expr::new(ExprKind::Unary(operator, Box::new(inner)), span)
        }
        Some((Piece::Binder(binder), span)) => {
            let body = climb(pieces, 0, depth + 1, whole)?;
            let span = span.to(body.span);
            Expr::new(ExprKind::Quantified(binder, Box::new(body)), span)
        }
        Some((Piece::Count(binding), span)) => {
            let body = climb(pieces, 0, depth + 1, whole)?;
            let span = span.to(body.span);
            Expr::new(ExprKind::Count(binding, Box::new(body)), span)
        }
        Some((Piece::Sum(binding), span)) => {
            let body = climb(pieces, 0, depth + 1, whole)?;
            let span = span.to(body.span);
            Expr::new(ExprKind::Sum(binding, Box::new(body)), span)
        }
        _ => Err(whole.syntax("expected an operand")),
    }
}
