import Hindsight.Internal.CountSound
import Hindsight.Internal.WellformedSound
/-! # Peeling keeps a ledger's total, and a total has the sign of one of its parts -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

variable {w : World} {I J : Frame} {ρ : Env} {n size : Nat} {f g : Int → Int}

/-- The sum of `f` at 0 to `size - 1`. -/
def sumBelow (f : Int → Int) : Nat → Int
  | 0 => 0
  | size + 1 => sumBelow f size + f size

/-- `f` is 0 everywhere else. -/
def Bounded (size : Nat) (f : Int → Int) : Prop := ∀ x, f x ≠ 0 → 0 ≤ x ∧ x < size

theorem sumBelow_positive (h : 0 < sumBelow f size) : ∃ x, 0 < f x := by
  induction size with
  | zero => rw [sumBelow] at h; omega
  | succ size ih =>
    rw [sumBelow] at h
    by_cases here : 0 < f size
    · exact ⟨_, here⟩
    · exact ih (by omega)

theorem sumBelow_negative (h : sumBelow f size < 0) : ∃ x, f x < 0 := by
  induction size with
  | zero => rw [sumBelow] at h; omega
  | succ size ih =>
    rw [sumBelow] at h
    by_cases here : f size < 0
    · exact ⟨_, here⟩
    · exact ih (by omega)

theorem sumBelow_sub : sumBelow (fun x => f x - g x) size = sumBelow f size - sumBelow g size := by
  induction size with
  | zero => rfl
  | succ size ih => simp only [sumBelow, ih]; omega

theorem sumBelow_without {point : Int} (bounded : Bounded size f) :
    f point + sumBelow (fun x => choose (x = point) 0 (f x)) size = sumBelow f size := by
  have below : ∀ n : Nat, sumBelow (fun x => choose (x = point) 0 (f x)) n =
      sumBelow f n - if 0 ≤ point ∧ point < n then f point else 0 := fun n => by
    induction n with
    | zero => rw [else_branch (by omega)]; rfl
    | succ n ih =>
      rw [sumBelow, sumBelow, ih]
      by_cases here : (n : Int) = point
      · rw [choose_pos here, else_branch (by omega), then_branch (by omega), here]; omega
      · rw [choose_neg here]; split <;> split <;> omega
  rw [below]
  split
  · omega
  · have : f point = 0 := Classical.byContradiction fun nonzero => ‹¬_› (bounded point nonzero)
    omega

def sumAll {α : Type} (f : α → Int → Int) (size : Nat) : List α → Int
  | [] => 0
  | a :: rest => sumBelow (f a) size + sumAll f size rest

section
variable {α : Type} {f g : α → Int → Int} {list : List α}

theorem sumAll_positive (h : 0 < sumAll f size list) : ∃ a ∈ list, ∃ x, 0 < f a x := by
  induction list with
  | nil => rw [sumAll] at h; omega
  | cons a rest ih =>
    rw [sumAll] at h
    by_cases here : 0 < sumBelow (f a) size
    · exact ⟨a, List.mem_cons_self, sumBelow_positive here⟩
    · exact (ih (by omega)).imp fun _ found => ⟨List.mem_cons_of_mem _ found.1, found.2⟩

theorem sumAll_negative (h : sumAll f size list < 0) : ∃ a ∈ list, ∃ x, f a x < 0 := by
  induction list with
  | nil => rw [sumAll] at h; omega
  | cons a rest ih =>
    rw [sumAll] at h
    by_cases here : sumBelow (f a) size < 0
    · exact ⟨a, List.mem_cons_self, sumBelow_negative here⟩
    · exact (ih (by omega)).imp fun _ found => ⟨List.mem_cons_of_mem _ found.1, found.2⟩

theorem sumAll_sub : sumAll (fun a x => f a x - g a x) size list = sumAll f size list - sumAll g size list := by
  induction list with
  | nil => rfl
  | cons a rest ih => rw [sumAll, sumAll, sumAll, ih, sumBelow_sub]; omega

theorem sumAll_congr (h : ∀ a ∈ list, f a = g a) : sumAll f size list = sumAll g size list := by
  induction list with
  | nil => rfl
  | cons a rest ih => rw [sumAll, sumAll, (List.forall_mem_cons.1 h).1, ih (List.forall_mem_cons.1 h).2]

end

noncomputable def weightOf (w : World) (I : Frame) (ρ : Env) (term : Expr) (x : Int) : Int :=
  value w I ρ (push x unbound) term

theorem peel_sound {points : List Expr} {constant term : Expr} (closed : ∀ point ∈ points, Scoped n 0 point)
    (first : Scoped n 0 constant) (second : Scoped n 1 term) (bounded : Bounded size (weightOf w I ρ term)) :
    Scoped n 0 (peel points constant term).1 ∧ Scoped n 1 (peel points constant term).2 ∧
      value w I ρ unbound (peel points constant term).1 + sumBelow (weightOf w I ρ (peel points constant term).2) size =
        value w I ρ unbound constant + sumBelow (weightOf w I ρ term) size := by
  induction points generalizing constant term with
  | nil => exact ⟨first, second, rfl⟩
  | cons point points ih =>
    have ⟨here, later⟩ := List.forall_mem_cons.1 closed
    have masked : weightOf w I ρ (choice (op .eq (bound 0) point) (int 0) term) =
        fun x => choose (x = value w I ρ unbound point) 0 (weightOf w I ρ term x) := funext fun x => by
      rw [weightOf, value_choose, holds_eq, here.closed _ unbound]; rfl
    have ⟨a, b, total⟩ := @ih (op .add constant (open1 term point)) (choice (op .eq (bound 0) point) (int 0) term) later
      ⟨first, second.open1 here⟩ ⟨⟨Nat.zero_lt_one, here.mono (Nat.le_refl n) (Nat.zero_le 1)⟩, ⟨⟩, second⟩
      (masked ▸ fun x nonzero => bounded x fun zero => nonzero (by
        by_cases same : x = value w I ρ unbound point
        · exact choose_pos same
        · exact (choose_neg same).trans zero))
    refine ⟨a, b, total.trans ?_⟩
    have moved : value w I ρ unbound (op .add constant (open1 term point)) =
        value w I ρ unbound constant + weightOf w I ρ term (value w I ρ unbound point) :=
      congrArg (_ + ·) (value_open1 second unbound)
    rw [moved, masked, Int.add_assoc, sumBelow_without bounded]

/-- The expressions are in scope, and their total is `total`. -/
structure Totals (w : World) (I : Frame) (n : Nat) (ρ : Env) (size : Nat) (sum : Expr × List Expr) (total : Int) :
    Prop where
  constant : Scoped n 0 sum.1
  terms : ∀ term ∈ sum.2, Scoped n 1 term
  value : value w I ρ unbound sum.1 + sumAll (weightOf w I ρ) size sum.2 = total

theorem spread_sound {term : Summand → Expr} {points : Summand → List Expr} {summands : List Summand} {constant : Expr}
    {f : Summand → Int → Int} (inScope : Scoped n 0 constant)
    (each : ∀ summand ∈ summands, Scoped n 1 (term summand) ∧ weightOf w I ρ (term summand) = f summand ∧
      Bounded size (f summand) ∧ ∀ point ∈ points summand, Scoped n 0 point) :
    Totals w I n ρ size (spread term points summands constant)
      (value w I ρ unbound constant + sumAll f size summands) := by
  induction summands generalizing constant with
  | nil => exact ⟨inScope, nofun, rfl⟩
  | cons summand rest ih =>
    have ⟨⟨here, same, bounded, closed⟩, later⟩ := List.forall_mem_cons.1 each
    have ⟨a, b, kept⟩ := peel_sound (w := w) (I := I) (ρ := ρ) closed inScope here (same ▸ bounded)
    have ⟨c, d, total⟩ := ih a later
    refine ⟨c, List.forall_mem_cons.2 ⟨b, d⟩, ?_⟩
    rw [same] at kept
    simp only [spread, sumAll]
    omega

theorem surplus_sound {sum : Expr × List Expr} {total : Int} (h : Totals w I n ρ size sum total) (positive : 0 < total) :
    Scoped n 0 (surplus sum) ∧ Holds w I ρ unbound (surplus sum) := by
  rw [surplus, scoped_disjunction, holds_disjunction, mapList_eq]
  refine ⟨List.forall_mem_cons.2 ⟨⟨⟨⟩, h.constant⟩, List.forall_mem_map.2 fun term member => ⟨⟨⟩, h.terms term member⟩⟩, ?_⟩
  by_cases first : 0 < value w I ρ unbound sum.1
  · exact ⟨_, List.mem_cons_self, holds_lt.2 first⟩
  · have total := h.value
    have ⟨term, member, x, found⟩ := sumAll_positive (f := weightOf w I ρ) (size := size) (list := sum.2) (by omega)
    exact ⟨_, List.mem_cons_of_mem _ (List.mem_map_of_mem member), holds_ex.2 ⟨x, holds_lt.2 found⟩⟩

theorem balance_sound {sum : Expr × List Expr} {total : Int} (h : Totals w I n ρ size sum total) (low : total ≤ 0) :
    ∃ e ∈ balance sum, Scoped n 0 e ∧ Holds w I ρ unbound e := by
  rw [balance, mapList_eq]
  by_cases first : value w I ρ unbound sum.1 ≤ 0
  · exact ⟨_, List.mem_cons_self, ⟨h.constant, ⟨⟩⟩, holds_le.2 first⟩
  · have total := h.value
    have ⟨term, member, x, found⟩ := sumAll_negative (f := weightOf w I ρ) (size := size) (list := sum.2) (by omega)
    exact ⟨_, List.mem_cons_of_mem _ (List.mem_map_of_mem member), ⟨h.terms term member, ⟨⟩⟩,
      holds_ex.2 ⟨x, holds_lt.2 found⟩⟩

theorem mem_of_pointsOf {index : Nat} {point : Expr} : ∀ {terms : List Expr}, point ∈ pointsOf index terms → point ∈ terms
  | [], h => by simp only [pointsOf] at h; exact h
  | [_], h => by simp only [pointsOf] at h; cases h
  | _ :: _ :: rest, h => by
    simp only [pointsOf, pick_eq] at h
    refine List.mem_cons_of_mem _ (List.mem_cons.2 ?_)
    split at h
    · exact (List.mem_cons.1 h).imp_right mem_of_pointsOf
    · exact .inr (mem_of_pointsOf h)

noncomputable def Ledger.total (ledger : Ledger) (w : World) (I : Frame) (ρ : Env) (size : Nat) : Int :=
  value w I ρ unbound ledger.constant + sumAll (fun summand => weightOf w I ρ summand.term) size ledger.summands

/-- The ledger is in scope, and has only the symbols of a node. -/
structure Ledger.Wellformed (ledger : Ledger) (vars : Nat) : Prop where
  constant : Within .node vars 0 ledger.constant
  summands : ∀ summand ∈ ledger.summands, Within .node vars 1 summand.term

/-- Its total is not positive, whatever the variables are. -/
def Ledger.Balanced (ledger : Ledger) (w : World) (I : Frame) (size : Nat) : Prop :=
  ∀ ρ, (∀ summand ∈ ledger.summands, Bounded size (weightOf w I ρ summand.term)) ∧ ledger.total w I ρ size ≤ 0

theorem Ledger.total_congr {ledger : Ledger} (same : ∀ part ∈ ledger.parts, ∀ β, value w I ρ β part = value w J ρ β part) :
    ledger.total w I ρ size = ledger.total w J ρ size := by
  rw [Ledger.parts, mapList_eq, List.forall_mem_cons, List.forall_mem_map] at same
  rw [Ledger.total, Ledger.total, same.1]
  exact congrArg (_ + ·) (sumAll_congr fun summand member => funext fun _ => same.2 summand member _)

theorem Ledger.Wellformed.total_eq {ledger : Ledger} (h : ledger.Wellformed n) (agree : Agree .node I J) :
    ledger.total w I ρ size = ledger.total w J ρ size := by
  refine Ledger.total_congr ?_
  rw [Ledger.parts, mapList_eq, List.forall_mem_cons, List.forall_mem_map]
  exact ⟨fun _ => h.constant.uses.value_eq agree, fun summand member _ => (h.summands summand member).uses.value_eq agree⟩

end Hindsight.Internal
