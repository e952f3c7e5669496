import Hindsight.Internal.Expr
/-!
# Exact linear sums over atoms

A coefficient is a difference `plus - minus` of natural numbers, on which the kernel computes natively.
-/
set_option autoImplicit false

namespace Hindsight.Internal

noncomputable section

inductive Linear where
  | zero
  | term (atom : Expr) (plus minus : Nat) (rest : Linear)

namespace Linear

/-- Constants are multiples of this atom. -/
def one : Expr := .const (.int (.ofNat (nat_lit 1)))

/-- The empty sum. Its constant comes first, and stays first. -/
def start : Linear := term one (nat_lit 0) (nat_lit 0) zero

def addAtom (atom : Expr) (plus minus : Nat) (sum : Linear) : Linear :=
  Linear.rec (term atom plus minus zero)
    (fun other p m rest added =>
      pick (Expr.same other atom) (term other (Nat.add p plus) (Nat.add m minus) rest) (term other p m added))
    sum

/-- Calls `next` with the coefficient multiplied by `factor`. -/
def scaled (factor : Int) (next : Nat → Nat → Linear → Linear) (plus minus : Nat) : Linear → Linear :=
  Int.rec (motive := fun _ => Linear → Linear) (fun k => next (Nat.mul k plus) (Nat.mul k minus))
    (fun k => next (Nat.mul (Nat.succ k) minus) (Nat.mul (Nat.succ k) plus)) factor

def addConst : Constant → Nat → Nat → Linear → Linear
  | .int value => scaled value (addAtom one)
  | other => addAtom (.const other)

def addOp (a b : Expr) (addA addB : Nat → Nat → Linear → Linear) : Operator → Nat → Nat → Linear → Linear
  | .add => fun plus minus sum => addB plus minus (addA plus minus sum)
  | .scale factor => scaled factor addA
  | other => addAtom (.op other a b)

/-- Adds `plus - minus` times the term. -/
def add (e : Expr) : (plus minus : Nat) → Linear → Linear :=
  Expr.rec (motive := fun _ => Nat → Nat → Linear → Linear) addConst (fun i => addAtom (.var i))
    (fun i => addAtom (.bound i)) (fun s a b _ _ => addAtom (.app s a b))
    (fun o a b addA addB => addOp a b addA addB o) (fun q body _ => addAtom (.bind q body)) e

/-- Adds `plus - minus` times a difference that the fact says is at most 0. Over the integers `a < b`
rounds to `a - b + 1 ≤ 0`. -/
def addFact (plus minus : Nat) (sum : Linear) : Expr → Option Linear
  | .op .eq a b => some (add b minus plus (add a plus minus sum))
  | .op .le a b => pick (Nat.ble plus minus) none (some (add b minus plus (add a plus minus sum)))
  | .op .lt a b =>
    pick (Nat.ble plus minus) none (some (add b minus plus (add a plus minus (addAtom one plus minus sum))))
  | _ => none

def cancels (sum : Linear) : Bool := Linear.rec true (fun _ p m _ rest => pick (Nat.beq p m) rest false) sum

/-- The sum is a positive constant. -/
def positive (sum : Linear) : Bool :=
  Linear.rec false
    (fun atom p m rest _ => pick (Expr.same one atom) (pick (Nat.ble (Nat.succ m) p) (cancels rest) false) false) sum

end Linear

end

end Hindsight.Internal
