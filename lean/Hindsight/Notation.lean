import Hindsight.Syntax
/-! # Notation for writing protocols, in force after `open Hindsight.Notation` -/
set_option autoImplicit false

namespace Hindsight.Notation

scoped infix:50 " =ᵖ " => Hindsight.Formula.eq
scoped infix:50 " ≠ᵖ " => Hindsight.Formula.ne
scoped infix:50 " ≤ᵖ " => Hindsight.Formula.le
scoped infix:50 " <ᵖ " => Hindsight.Formula.lt
scoped infixl:65 " +ᵖ " => Hindsight.Term.add
scoped infixr:70 " *ᵖ " => Hindsight.Term.scale
scoped infixl:70 " /ᵖ " => Hindsight.Term.div

scoped instance numeral {n : Nat} : OfNat Term n := ⟨.int (.ofNat n)⟩

end Hindsight.Notation
