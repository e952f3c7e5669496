import Hindsight.Semantics
import Hindsight.Internal.Conditional
/-!
# Lists of integers as integers

With this coding every expression, a list of arguments included, has an integer value, and the lemmas
about substitution need not know what the operators are. It is never computed.
-/
set_option autoImplicit false

namespace Hindsight.Internal

theorem square_pair_injective {a b c d : Nat} (h : (a + b) * (a + b) + a = (c + d) * (c + d) + c) :
    a = c ∧ b = d := by
  have grows : ∀ m n : Nat, m < n → m * m + m < n * n := fun m n less => by
    have := Nat.mul_le_mul (show m + 1 ≤ n from less) (show m + 1 ≤ n from less)
    simp only [Nat.add_mul, Nat.mul_add, Nat.mul_one, Nat.one_mul] at this
    omega
  rcases Nat.lt_trichotomy (a + b) (c + d) with less | same | more
  · have := grows _ _ less; omega
  · rw [same] at h; omega
  · have := grows _ _ more; omega

def natOf (a : Int) : Nat := if 0 ≤ a then 2 * a.natAbs else 2 * a.natAbs + 1

theorem natOf_injective {a b : Int} (h : natOf a = natOf b) : a = b := by
  unfold natOf at h
  split at h <;> split at h <;> omega

def packNat : List Int → Nat
  | [] => 0
  | a :: rest => (natOf a + packNat rest) * (natOf a + packNat rest) + natOf a + 1

theorem packNat_injective : ∀ {l m : List Int}, packNat l = packNat m → l = m
  | [], [], _ => rfl
  | [], _ :: _, h => by simp only [packNat] at h; omega
  | _ :: _, [], h => by simp only [packNat] at h; omega
  | a :: l, b :: m, h => by
    have ⟨heads, tails⟩ := square_pair_injective (Nat.add_right_cancel h)
    rw [natOf_injective heads, packNat_injective tails]

def pack (list : List Int) : Int := packNat list

open Classical in
noncomputable def unpack (code : Int) : List Int := if h : ∃ list, pack list = code then Classical.choose h else []

theorem unpack_pack (list : List Int) : unpack (pack list) = list := by
  have h : ∃ other, pack other = pack list := ⟨list, rfl⟩
  rw [unpack, dependent_then_branch h]
  exact packNat_injective (Int.natCast_inj.1 (Classical.choose_spec h))

end Hindsight.Internal
