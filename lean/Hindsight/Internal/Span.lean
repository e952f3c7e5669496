import Hindsight.Internal.Expr
/-!
# Intervals of integers

A quantifier ranges over all integers, so the evaluator cuts them into finitely many spans. What the kernel
evaluates most often is written with recursors, for the reason that `Expr.lean` gives.
-/
set_option autoImplicit false

namespace Hindsight.Internal

/-- What is known of an integer: its value, or bounds on it. The bounds are inclusive, and `none` is no bound. -/
inductive Span where
  | exact (value : Int)
  | within (low high : Option Int)

noncomputable section

def intLe (a b : Int) : Bool :=
  Int.rec (fun m => Int.rec (Nat.ble m) (fun _ => false) b) (fun m => Int.rec (fun _ => true) (Nat.ble · m) b) a

def intEq (a b : Int) : Bool :=
  Int.rec (fun m => Int.rec (Nat.beq m) (fun _ => false) b) (fun m => Int.rec (fun _ => false) (Nat.beq m) b) a

def provided {α : Type} (condition : Bool) (result : Option α) : Option α := pick condition result none

def combined {α : Type} (f : Int → Int → α) (left right : Option Int) : Option α :=
  left.bind fun a => right.map (f a)

namespace Span

def unknown : Span := within none none

def value (span : Span) : Option Int := Span.rec some (fun _ _ => none) span

def values (spans : List Span) : Option (List Int) :=
  List.rec (some []) (fun first _ rest => Span.rec (fun x => Option.rec none (some <| x :: ·) rest) (fun _ _ => none) first)
    spans

def low (span : Span) : Option Int := Span.rec some (fun bound _ => bound) span

def high (span : Span) : Option Int := Span.rec some (fun _ bound => bound) span

/-- `both` at the values of two exact spans, and `otherwise` for any others. -/
def exactly {α : Type} (a b : Span) (both : Int → Int → α) (otherwise : α) : α :=
  Span.rec (fun x => Span.rec (both x) (fun _ _ => otherwise) b) (fun _ _ => otherwise) a

/-! ## Arithmetic -/

def add (a b : Span) : Span :=
  exactly a b (fun x y => exact (Int.add x y)) (within (combined (· + ·) a.low b.low) (combined (· + ·) a.high b.high))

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
def below (a b : Span) : Bool :=
  Option.rec false (fun x => Option.rec false (fun y => pick (intLe y x) false true) b.low) a.high

/-- Each integer of `a` is at most each of `b`. -/
def atMost (a b : Span) : Bool := Option.rec false (fun x => Option.rec false (intLe x) b.low) a.high

def apart (a b : Span) : Bool := pick (a.below b) true (b.below a)

def less (a b : Span) : Option Bool := pick (a.below b) (some true) (provided (b.atMost a) (some false))

def equal (a b : Span) : Option Bool := exactly a b (fun x y => some (intEq x y)) (provided (a.apart b) (some false))

/-- Some span lacks the integer at its position. -/
def miss (spans : List Span) : List Int → Bool :=
  List.rec (motive := fun _ => List Int → Bool) (fun _ => false)
    (fun span _ later list => List.rec false (fun x rest _ => pick (span.apart (exact x)) true (later rest)) list) spans

/-- What is known of an integer that is in one of the two. -/
def join (a b : Span) : Span := exactly a b (fun x y => pick (intEq x y) a unknown) unknown

/-! ## Steering the kernel's cache. None of these changes a value. -/

def forced {α : Type} (span : Span) (next : Span → α) : α :=
  Span.rec
    (fun x => Int.rec (fun n => force n fun n => next (exact (.ofNat n))) (fun n => force n fun n => next (exact (.negSucc n))) x)
    (fun low high => next (within low high)) span

def allForced {α : Type} (spans : List Span) : (next : List Span → α) → α :=
  List.rec (motive := fun _ => (List Span → α) → α) (fun next => next [])
    (fun first _ rest next => first.forced fun first => rest fun rest => next (first :: rest)) spans

/-- The kernel remembers the argument's value. -/
def kept (span : Span) : Span := Span.rec exact within span

/-! ## Cutting up the integers

Each integer within `reach` of a list stands alone, and each gap that is left is one span. If the list ascends,
so do the spans.
-/

/-- The `count` integers from `first`, before `rest`. -/
def each (first : Int) (rest : List Span) : (count : Nat) → List Span
  | 0 => rest
  | count + 1 => each first (exact (first + count) :: rest) count

def follows (x last : Int) : Bool :=
  Int.rec (fun m => Int.rec (fun n => Nat.beq m (Nat.succ n)) (fun _ => false) last) (fun _ => false) x

/-- The integers between `last` and `x`, before `rest`. -/
def between (reach : Nat) (last x : Int) (rest : List Span) : List Span :=
  bif decide (x ≤ last + 1 + reach + reach) then each (last + 1) rest (x - (last + 1)).toNat
  else each (last + 1) (within (some (last + 1 + reach)) (some (x - reach - 1)) :: each (x - reach) rest reach) reach

/-- The integers above the last argument. -/
def after (reach : Nat) (list : List Int) : Int → List Span :=
  List.rec (motive := fun _ => Int → List Span) (fun last => each (last + 1) [within (some (last + 1 + reach)) none] reach)
    (fun x _ later last => pick (follows x last) (exact x :: later x) (between reach last x (exact x :: later x))) list

def cells (reach : Nat) : List Int → List Span
  | [] => [unknown]
  | x :: rest => within none (some (x - reach - 1)) :: each (x - reach) (exact x :: after reach rest x) reach

end Span

end

end Hindsight.Internal
