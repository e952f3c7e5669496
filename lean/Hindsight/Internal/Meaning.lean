import Hindsight.Internal.Expr
import Hindsight.Internal.Pairing
/-!
# What expressions mean

A formula's value is 1 or 0, and a list's value is its `pack`.
-/
set_option autoImplicit false

namespace Hindsight.Internal

noncomputable section

/-- A value for each symbol, subject and packed list of further arguments. -/
abbrev Frame := Symbol → Int → Int → Int
abbrev Env := Nat → Int

def push (value : Int) (env : Env) : Env
  | 0 => value
  | index + 1 => env index

def truth (p : Prop) : Int := choose p 1 0

def Constant.value : Constant → Int
  | .int value => value
  | .nil => pack []
  | .top => 1
  | .bottom => 0

def Operator.value (a b : Int) : Operator → Int
  | .add => a + b
  | .scale factor => factor * a
  | .div divisor => a / divisor
  | .choose => Hindsight.choose (a ≠ 0) ((unpack b).getD 0 0) ((unpack b).getD 1 0)
  | .pair => pack [a, b]
  | .cons => pack (a :: unpack b)
  | .item position => (unpack a).getD position 0
  | .eq => truth (a = b)
  | .ne => truth (a ≠ b)
  | .le => truth (a ≤ b)
  | .lt => truth (a < b)
  | .and => truth (a ≠ 0 ∧ b ≠ 0)
  | .or => truth (a ≠ 0 ∨ b ≠ 0)

def Binder.value (w : World) (body : Int → Int) : Binder → Int
  | .count => w.count fun x => body x ≠ 0
  | .ex => truth (∃ x, body x ≠ 0)
  | .all => truth (∀ x, body x ≠ 0)

def value (w : World) (I : Frame) (ρ : Env) : Env → Expr → Int
  | _, .const c => c.value
  | _, .var i => ρ i
  | β, .bound i => β i
  | β, .app s a b => I s (value w I ρ β a) (value w I ρ β b)
  | β, .op o a b => o.value (value w I ρ β a) (value w I ρ β b)
  | β, .bind q body => q.value w fun x => value w I ρ (push x β) body

def Holds (w : World) (I : Frame) (ρ β : Env) (e : Expr) : Prop := value w I ρ β e ≠ 0

/-- The bound variables of a closed expression. -/
def unbound : Env := fun _ => 0

/-- Every variable is below `vars`, and every loose index below `binders`. -/
def Scoped (vars : Nat) : Nat → Expr → Prop
  | _, .const _ => True
  | _, .var i => i < vars
  | binders, .bound i => i < binders
  | binders, .app _ a b => Scoped vars binders a ∧ Scoped vars binders b
  | binders, .op _ a b => Scoped vars binders a ∧ Scoped vars binders b
  | binders, .bind _ body => Scoped vars (binders + 1) body

/-- Every symbol of the expression satisfies `allowed`. -/
def Uses (allowed : Symbol → Prop) : Expr → Prop
  | .const _ => True
  | .var _ => True
  | .bound _ => True
  | .app s a b => allowed s ∧ Uses allowed a ∧ Uses allowed b
  | .op _ a b => Uses allowed a ∧ Uses allowed b
  | .bind _ body => Uses allowed body

end

end Hindsight.Internal
