/-!
# Intervals of integers

A quantifier ranges over all integers, so the evaluator cuts them into finitely many spans.
-/
set_option autoImplicit false

namespace Hindsight.Internal

/-- What is known of an integer: its value, or bounds on it. The bounds are inclusive, and `none` is no bound. -/
inductive Span where
  | exact (value : Int)
  | within (low high : Option Int)

def provided {α : Type} (condition : Bool) (result : Option α) : Option α := bif condition then result else none

def combined {α : Type} (f : Int → Int → α) (left right : Option Int) : Option α :=
  left.bind fun a => right.map (f a)

namespace Span

def unknown : Span := within none none

def value : Span → Option Int
  | exact x => some x
  | within _ _ => none

def values : List Span → Option (List Int)
  | [] => some []
  | first :: rest => first.value.bind fun x => (values rest).map (x :: ·)

def low : Span → Option Int
  | exact x => some x
  | within bound _ => bound

def high : Span → Option Int
  | exact x => some x
  | within _ bound => bound

/-! ## Arithmetic -/

def add : Span → Span → Span
  | exact a, exact b => exact (a + b)
  | a, b => within (combined (· + ·) a.low b.low) (combined (· + ·) a.high b.high)

def scale (factor : Int) : Span → Span
  | exact x => exact (factor * x)
  | within low high =>
    bif decide (0 ≤ factor) then within (low.map (factor * ·)) (high.map (factor * ·))
    else within (high.map (factor * ·)) (low.map (factor * ·))

def div (divisor : Int) : Span → Span
  | exact x => exact (x / divisor)
  | within low high => bif decide (0 < divisor) then within (low.map (· / divisor)) (high.map (· / divisor)) else unknown

/-! ## Comparison. `none` means that the spans do not settle it. -/

/-- Each integer of `a` is less than each of `b`. -/
def below (a b : Span) : Bool := a.high.any fun x => b.low.any fun y => decide (x < y)

/-- Each integer of `a` is at most each of `b`. -/
def atMost (a b : Span) : Bool := a.high.any fun x => b.low.any fun y => decide (x ≤ y)

def apart (a b : Span) : Bool := a.below b || b.below a

def less : Span → Span → Option Bool
  | exact a, exact b => some (decide (a < b))
  | a, b => bif a.below b then some true else provided (b.atMost a) (some false)

def equal : Span → Span → Option Bool
  | exact a, exact b => some (decide (a = b))
  | a, b => provided (a.apart b) (some false)

/-- No integer of the list is in the span. -/
def misses (span : Span) (list : List Int) : Bool := list.all fun x => span.apart (exact x)

/-! ## Cutting up the integers

Each integer within `reach` of a list stands alone, and each gap that is left is one span. If the list ascends,
so do the spans.
-/

/-- The `count` integers from `first`, before `rest`. -/
def each (first : Int) (rest : List Span) : (count : Nat) → List Span
  | 0 => rest
  | count + 1 => each first (exact (first + count) :: rest) count

/-- The integers above `last`. -/
def after (reach : Nat) (last : Int) : List Int → List Span
  | [] => each (last + 1) [within (some (last + 1 + reach)) none] reach
  | x :: rest =>
    bif decide (x ≤ last + 1 + reach + reach) then each (last + 1) (exact x :: after reach x rest) (x - (last + 1)).toNat
    else each (last + 1)
      (within (some (last + 1 + reach)) (some (x - reach - 1)) :: each (x - reach) (exact x :: after reach x rest) reach)
      reach

def cells (reach : Nat) : List Int → List Span
  | [] => [unknown]
  | x :: rest => within none (some (x - reach - 1)) :: each (x - reach) (exact x :: after reach x rest) reach

end Span

end Hindsight.Internal
