import Hindsight.Internal.Rules
import Hindsight.Internal.ExprSound
/-! # Counting: the facts behind the `singleton` and `count` rules, and so behind message segments -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr Rules

variable {w : World} {I : Frame} {ρ β : Env}

theorem entry_eq_some {α : Type} {list : List α} {id : Int} {a : α} :
    entry list id = some a ↔ ∃ position : Nat, id = position ∧ list[position]? = some a := by
  cases id with
  | ofNat n => exact ⟨fun h => ⟨n, rfl, h⟩, fun ⟨_, same, h⟩ => by cases same; exact h⟩
  | negSucc n => exact ⟨nofun, fun ⟨_, same, _⟩ => by cases same⟩

theorem actor_of_machine {x : Int} (h : w.machine x ≠ 0) : 1 ≤ x ∧ x ≤ w.actors.length := by
  cases found : entry w.actors (x - 1) with
  | none => rw [World.machine, found] at h; exact absurd rfl h
  | some _ =>
    have ⟨position, same, get⟩ := entry_eq_some.1 found
    have ⟨less, _⟩ := List.getElem?_eq_some_iff.1 get
    omega

/-- How many of 0 to `n - 1` are in the set. -/
noncomputable def countBelow (set : Int → Prop) : Nat → Int
  | 0 => 0
  | n + 1 => countBelow set n + truth (set n)

open Classical in
theorem count_eq (set : Int → Prop) : w.count set = countBelow set (w.actors.length + 1) := by
  unfold World.count
  generalize w.actors.length + 1 = n
  induction n with
  | zero => rw [List.range_zero, List.countP_nil]; rfl
  | succ n ih =>
    rw [List.range_succ, List.countP_append, Int.natCast_add, ih, countBelow, List.countP_singleton, truth]
    by_cases h : set n
    · rw [choose_pos h, then_branch (decide_eq_true h)]; rfl
    · rw [choose_neg h, else_branch fun yes => h (of_decide_eq_true yes)]; rfl

theorem count_nonneg (set : Int → Prop) : 0 ≤ w.count set := Int.natCast_nonneg _

/-- A count meets nothing but null and the actors. -/
theorem count_strangers {set : Int → Prop} (typed : ∀ machine ∈ w.actors, (1 : Int) ≤ machine)
    (h : ∀ x, set x → x ≠ 0 ∧ w.machine x = 0) : w.count set ≤ 0 := by
  have below : ∀ n : Nat, n ≤ w.actors.length + 1 → countBelow set n = 0 := fun n => by
    induction n with
    | zero => exact fun _ => rfl
    | succ n ih =>
      intro within
      have outside : ¬set n := fun member => by
        have ⟨nonnull, stranger⟩ := h _ member
        have less : n - 1 < w.actors.length := by omega
        have found : entry w.actors ((n : Int) - 1) = some w.actors[n - 1] :=
          entry_eq_some.2 ⟨n - 1, by omega, List.getElem?_eq_some_iff.2 ⟨less, rfl⟩⟩
        rw [World.machine, found] at stranger
        have positive := typed _ (List.getElem_mem less)
        have stranger : (w.actors[n - 1] : Int) = 0 := stranger
        rw [stranger] at positive
        exact absurd positive (by decide)
      rw [countBelow, ih (by omega), truth, choose_neg outside]; rfl
  rw [count_eq, below _ (Nat.le_refl _)]
  exact Int.le_refl 0

/-- A count meets null and each actor exactly once. -/
theorem count_singleton {x : Int} (h : x = 0 ∨ w.machine x ≠ 0) : w.count (· = x) = 1 := by
  have below : ∀ n : Nat, countBelow (· = x) n = if 0 ≤ x ∧ x < n then 1 else 0 := fun n => by
    induction n with
    | zero => rw [else_branch (by omega)]; rfl
    | succ n ih =>
      rw [countBelow, ih, truth]
      by_cases here : (n : Int) = x
      · rw [choose_pos here, else_branch (by omega), then_branch (by omega)]; rfl
      · rw [choose_neg here]; split <;> split <;> omega
  rw [count_eq, below, then_branch]
  rcases h with null | actor
  · omega
  · have := actor_of_machine actor; omega

noncomputable def weightedSum (size : Expr → Int) : List (Int × Expr) → Int
  | [] => 0
  | (coefficient, set) :: rest => coefficient * size set + weightedSum size rest

theorem value_weighted (size : Expr → Expr) : ∀ sets : List (Int × Expr),
    value w I ρ β (weighted size sets) = weightedSum (fun set => value w I ρ β (size set)) sets
  | [] => rfl
  | (_, _) :: rest => congrArg (_ + ·) (value_weighted size rest)

theorem scoped_weighted {size : Expr → Expr} {n d : Nat} : ∀ {sets : List (Int × Expr)},
    (∀ set ∈ sets, Scoped n d (size set.2)) → Scoped n d (weighted size sets)
  | [], _ => True.intro
  | (_, _) :: _, h => ⟨⟨(List.forall_mem_cons.1 h).1, True.intro⟩, scoped_weighted (List.forall_mem_cons.1 h).2⟩

theorem weightedSum_zero : ∀ sets : List (Int × Expr), weightedSum (fun _ => 0) sets = 0
  | [] => rfl
  | (_, _) :: rest => by rw [weightedSum, weightedSum_zero rest, Int.mul_zero]; rfl

theorem weightedSum_add (f g : Expr → Int) : ∀ sets : List (Int × Expr),
    weightedSum (fun set => f set + g set) sets = weightedSum f sets + weightedSum g sets
  | [] => rfl
  | (_, _) :: rest => by simp only [weightedSum, weightedSum_add f g rest, Int.mul_add]; omega

/-- The weighted sum of counts is a sum over references, so if it is positive, some summand is. -/
theorem count_positive {sets : List (Int × Expr)} (h : 0 < value w I ρ β (weighted (.bind .count) sets)) :
    ∃ x, 0 < value w I ρ (push x β) (weighted indicator sets) := by
  simp only [value_weighted, value, Binder.value, count_eq, indicator, value_choose] at h ⊢
  generalize w.actors.length + 1 = n at h
  induction n with
  | zero => simp only [countBelow, weightedSum_zero] at h; omega
  | succ n ih =>
    simp only [countBelow, weightedSum_add] at h
    by_cases here : 0 < weightedSum (fun set => truth (value w I ρ (push n β) set ≠ 0)) sets
    · exact ⟨n, here⟩
    · exact ih (by omega)

end Hindsight.Internal
