import Hindsight.Internal.Linear
import Hindsight.Internal.ExprSound
/-! # A linear sum has the value of what was added to it -/
set_option autoImplicit false

namespace Hindsight.Internal.Linear

variable {w : World} {I : Frame} {ρ β : Env}

noncomputable def total (w : World) (I : Frame) (ρ β : Env) : Linear → Int
  | zero => 0
  | term atom plus minus rest => ((plus : Int) - minus) * value w I ρ β atom + total w I ρ β rest

/-- `add` adds its coefficient times `amount`. -/
def Adds (w : World) (I : Frame) (ρ β : Env) (add : Nat → Nat → Linear → Linear) (amount : Int) : Prop :=
  ∀ plus minus sum, total w I ρ β (add plus minus sum) = total w I ρ β sum + ((plus : Int) - minus) * amount

theorem total_start : total w I ρ β start = 0 := rfl

theorem adds_addAtom (atom : Expr) : Adds w I ρ β (addAtom atom) (value w I ρ β atom) := by
  intro plus minus sum
  induction sum with
  | zero => exact Int.add_comm _ _
  | term other p m rest ih =>
    show total w I ρ β (pick (Expr.same other atom) (term other (p + plus) (m + minus) rest)
      (term other p m (addAtom atom plus minus rest))) = _
    rw [pick_eq]
    split
    · obtain rfl := eq_of_same ‹_›
      simp only [total, Int.natCast_add, Int.sub_mul, Int.add_mul]; omega
    · simp only [total, ih]; omega

theorem adds_scaled {next : Nat → Nat → Linear → Linear} {amount : Int} (factor : Int)
    (h : Adds w I ρ β next amount) : Adds w I ρ β (scaled factor next) (factor * amount) := by
  intro plus minus sum
  cases factor with
  | ofNat k =>
    refine (h (k * plus) (k * minus) sum).trans ?_
    rw [Int.natCast_mul, Int.natCast_mul, ← Int.mul_sub, Int.mul_assoc, Int.mul_left_comm]; rfl
  | negSucc k =>
    refine (h ((k + 1) * minus) ((k + 1) * plus) sum).trans ?_
    rw [Int.natCast_mul, Int.natCast_mul, ← Int.mul_sub, Int.mul_assoc, Int.mul_left_comm, Int.negSucc_eq,
      Int.neg_mul, Int.mul_neg, ← Int.neg_mul, Int.neg_sub]; rfl

theorem adds_add (e : Expr) : Adds w I ρ β (add e) (value w I ρ β e) := by
  induction e with
  | const c =>
    cases c with
    | int k =>
      have : Adds w I ρ β (scaled k (addAtom one)) (k * 1) := adds_scaled k (adds_addAtom one)
      rw [Int.mul_one] at this
      exact this
    | _ => exact adds_addAtom _
  | var _ | bound _ | app _ _ _ | bind _ _ => exact adds_addAtom _
  | op o a b iha ihb =>
    cases o with
    | add =>
      intro plus minus sum
      refine (ihb plus minus (add a plus minus sum)).trans ?_
      rw [iha, Int.add_assoc, ← Int.mul_add]; rfl
    | scale factor => exact adds_scaled factor iha
    | _ => exact adds_addAtom _

theorem addFact_sound {plus minus : Nat} {sum next : Linear} {fact : Expr} (h : addFact plus minus sum fact = some next)
    (holds : Holds w I ρ β fact) : total w I ρ β next ≤ total w I ρ β sum := by
  have unit : value w I ρ β one = 1 := rfl
  unfold addFact at h
  split at h
  · cases h
    simp only [adds_add _ _ _ _, holds_eq.1 holds, Int.sub_mul]; omega
  · simp only [pick_eq, Nat.ble_eq] at h
    split at h <;> cases h
    have := Int.mul_le_mul_of_nonneg_left (holds_le.1 holds) (show 0 ≤ (plus : Int) - minus by omega)
    simp only [adds_add _ _ _ _, Int.sub_mul] at this ⊢; omega
  · simp only [pick_eq, Nat.ble_eq] at h
    split at h <;> cases h
    have := Int.mul_le_mul_of_nonneg_left (Int.add_one_le_of_lt (holds_lt.1 holds))
      (show 0 ≤ (plus : Int) - minus by omega)
    simp only [adds_add _ _ _ _, adds_addAtom _ _ _ _, unit, Int.sub_mul, Int.mul_add] at this ⊢; omega
  · cases h

theorem cancels_sound {sum : Linear} (h : cancels sum = true) : total w I ρ β sum = 0 := by
  induction sum with
  | zero => rfl
  | term _ p m rest ih =>
    have ⟨same, others⟩ := pick_and.1 h
    rw [total, ih others, Nat.eq_of_beq_eq_true same, Int.sub_self, Int.zero_mul]; rfl

theorem positive_sound {sum : Linear} (h : positive sum = true) : 0 < total w I ρ β sum := by
  cases sum with
  | zero => exact absurd h Bool.false_ne_true
  | term atom p m rest =>
    have ⟨constant, others⟩ := pick_and.1 h
    have ⟨more, cancelled⟩ := pick_and.1 others
    have more := Nat.le_of_ble_eq_true more
    rw [total, cancels_sound cancelled, ← eq_of_same constant, show value w I ρ β one = 1 from rfl]
    omega

end Hindsight.Internal.Linear
