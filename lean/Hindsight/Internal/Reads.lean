import Hindsight.Typed
/-!
# From a formula's meaning to the shape of its source

The exporter joins these into a proof of `formula ↔ reading`, one for each connective that it rewrites. A name with
`not_` is about the formula's negation.
-/
set_option autoImplicit false

namespace Hindsight.Internal.Reads

variable {a b p q : Prop} {x y : Int} {A B T : Int → Prop} {P : Subtype T → Prop}

theorem restate (h : a) (reads : a ↔ b) : b := reads.1 h

theorem same : a ↔ a := Iff.rfl
theorem twice : ¬¬a ↔ a := Classical.not_not
theorem unset : x = 0 ↔ ¬x ≠ 0 := twice.symm
theorem not_le : ¬x ≤ y ↔ y < x := Int.not_le
theorem not_lt : ¬x < y ↔ y ≤ x := Int.not_lt
theorem not_true : ¬True ↔ False := ⟨(· True.intro), False.elim⟩
theorem not_false : ¬False ↔ True := ⟨fun _ => True.intro, fun _ => id⟩

theorem eq (x y : Subtype T) : x.1 = y.1 ↔ x = y := ⟨Subtype.ext, congrArg _⟩
theorem ne (x y : Subtype T) : x.1 ≠ y.1 ↔ x ≠ y := not_congr (eq x y)
theorem not_ne (x y : Subtype T) : ¬x.1 ≠ y.1 ↔ x = y := twice.trans (eq x y)

theorem and (first : a ↔ p) (rest : b ↔ q) : a ∧ b ↔ p ∧ q := and_congr first rest
theorem or (first : a ↔ p) (rest : b ↔ q) : a ∨ b ↔ p ∨ q := or_congr first rest
theorem not_or (first : ¬a ↔ p) (rest : ¬b ↔ q) : ¬(a ∨ b) ↔ p ∧ q := _root_.not_or.trans (and first rest)
theorem not_and (first : ¬a ↔ p) (rest : ¬b ↔ q) : ¬(a ∧ b) ↔ p ∨ q :=
  Classical.not_and_iff_not_or_not.trans (or first rest)

theorem given (premise : a ↔ p) (rest : b ↔ q) : (a → b) ↔ (p → q) := by rw [premise, rest]
theorem imp (premise : ¬a ↔ p) (rest : b ↔ q) : a ∨ b ↔ (p → q) :=
  Classical.or_iff_not_imp_left.trans (given premise rest)
theorem not_imp (premise : a ↔ p) (rest : ¬b ↔ q) : ¬(a ∧ b) ↔ (p → q) := and_imp.trans (given premise rest)

theorem all {α : Type} {A B : α → Prop} (body : ∀ x, A x ↔ B x) : (∀ x, A x) ↔ ∀ x, B x := forall_congr' body
theorem ex (body : ∀ x, A x ↔ B x) : (∃ x, A x) ↔ ∃ x, B x := exists_congr body
theorem not_all (body : ∀ x, ¬A x ↔ B x) : (¬∀ x, A x) ↔ ∃ x, B x := Classical.not_forall.trans (ex body)
theorem not_ex (body : ∀ x, ¬A x ↔ B x) : (¬∃ x, A x) ↔ ∀ x, B x := not_exists.trans (all body)

/-! A test of the bound variable becomes its type. -/

theorem all_typed (test : ∀ x, ¬A x ↔ T x) (body : ∀ x : Subtype T, B x.1 ↔ P x) : (∀ x, A x ∨ B x) ↔ ∀ x, P x :=
  (all fun x => imp (test x) same).trans ⟨fun h x => (body x).1 (h x.1 x.2), fun h x typed => (body ⟨x, typed⟩).2 (h _)⟩

theorem ex_typed (test : ∀ x, A x ↔ T x) (body : ∀ x : Subtype T, B x.1 ↔ P x) : (∃ x, A x ∧ B x) ↔ ∃ x, P x :=
  ⟨fun ⟨x, typed, h⟩ => ⟨⟨x, (test x).1 typed⟩, (body _).1 h⟩, fun ⟨x, h⟩ => ⟨x.1, (test _).2 x.2, (body x).2 h⟩⟩

theorem not_all_typed (test : ∀ x, ¬A x ↔ T x) (body : ∀ x : Subtype T, ¬B x.1 ↔ P x) : (¬∀ x, A x ∨ B x) ↔ ∃ x, P x :=
  (not_all fun _ => not_or same same).trans (ex_typed test body)

theorem not_ex_typed (test : ∀ x, A x ↔ T x) (body : ∀ x : Subtype T, ¬B x.1 ↔ P x) : (¬∃ x, A x ∧ B x) ↔ ∀ x, P x :=
  (not_ex fun _ => not_and same same).trans (all_typed (fun x => twice.trans (test x)) body)

/-- A literal of a node that its variable's type makes true. -/
theorem known (typed : a) (rest : ¬b ↔ q) : ¬(a ∧ b) ↔ q :=
  Iff.trans ⟨fun h yes => h ⟨typed, yes⟩, fun h both => h both.2⟩ rest

end Hindsight.Internal.Reads
