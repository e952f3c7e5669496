/-! # Rewriting an `if`, under names that do not change between releases of Lean -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {c : Prop} {decidable : Decidable c}

theorem then_branch (h : c) {α : Type} {yes no : α} : @ite α c decidable yes no = yes := by
  simp only [h, ↓reduceIte]

theorem else_branch (h : ¬c) {α : Type} {yes no : α} : @ite α c decidable yes no = no := by
  simp only [h, ↓reduceIte]

theorem dependent_then_branch (h : c) {α : Type} {yes : c → α} {no : ¬c → α} : @dite α c decidable yes no = yes h := by
  simp only [h, ↓reduceDIte]

end Hindsight.Internal
