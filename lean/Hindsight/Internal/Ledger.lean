import Hindsight.Syntax
import Hindsight.Internal.Expr
/-! # Sums over actors and messages, and what they say of a few of their members -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

/-- What a sum ranges over. Both are finite in every run. -/
inductive Range where
  /-- The actors whose machine is one more than this. -/
  | actors (machine : Nat)
  | messages (event : Event)

/-- The sum of `weight`, in which `bound 0` is each member of the range. -/
structure Summand where
  /-- What a rule calls it. -/
  index : Nat
  range : Range
  weight : Expr

/-- A number: the constant plus each summand. -/
structure Ledger where
  constant : Expr
  summands : List Summand

noncomputable section

def Range.test : Range → Expr
  | .actors machine => op .eq (of .machine (bound 0)) (int (.ofNat (Nat.succ machine)))
  | .messages event => isTrue (of (.query (.sent event)) (bound 0))

/-- The weight of any integer. -/
def Summand.term (summand : Summand) : Expr := choice summand.range.test summand.weight (int 0)

def Ledger.parts (ledger : Ledger) : List Expr := ledger.constant :: mapList Summand.term ledger.summands

/-- Moves the weight of each point into the constant. -/
def peel : List Expr → Expr → Expr → Expr × Expr
  | [], constant, term => (constant, term)
  | point :: points, constant, term =>
    peel points (op .add constant (open1 term point)) (choice (op .eq (bound 0) point) (int 0) term)

/-- Peels each summand in turn. The total stays the same. -/
def spread (term : Summand → Expr) (points : Summand → List Expr) : List Summand → Expr → Expr × List Expr
  | [], constant => (constant, [])
  | summand :: rest, constant =>
    ((spread term points rest (peel (points summand) constant (term summand)).1).1,
      (peel (points summand) constant (term summand)).2 ::
        (spread term points rest (peel (points summand) constant (term summand)).1).2)

/-- What follows if the total is positive. -/
def surplus (sum : Expr × List Expr) : Expr :=
  disjunction (op .lt (int 0) sum.1 :: mapList (fun term => .bind .ex (op .lt (int 0) term)) sum.2)

/-- One of these holds if the total is not positive. -/
def balance (sum : Expr × List Expr) : List Expr :=
  op .le sum.1 (int 0) :: mapList (fun term => .bind .ex (op .lt term (int 0))) sum.2

/-- The points for one summand, from a list in which each point follows its summand's index. -/
def pointsOf (index : Nat) : List Expr → List Expr
  | label :: point :: rest =>
    pick (same label (int (.ofNat index))) (point :: pointsOf index rest) (pointsOf index rest)
  | _ => []

end

end Hindsight.Internal
