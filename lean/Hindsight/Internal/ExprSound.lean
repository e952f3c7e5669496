import Hindsight.Internal.Meaning
/-! # Each operation on expressions keeps their meaning and their scope -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

variable {w : World} {I J : Frame} {ρ σ β γ : Env} {a b c e : Expr} {n d : Nat}

/-! ## Lists and choices -/

theorem congr2 (f : Int → Int → Int) {x x' y y' : Int} (left : x = x') (right : y = y') : f x y = f x' y' := by
  rw [left, right]

theorem pick_eq {α : Type} (condition : Bool) (yes no : α) :
    (pick condition yes no : α) = if condition = true then yes else no := by
  cases condition <;> rfl

theorem pick_and {p q : Bool} : (pick p q false : Bool) = true ↔ p = true ∧ q = true := by
  cases p <;> cases q <;> decide

theorem force_eq {α : Type} (n : Nat) (next : Nat → α) : force n next = next n := by cases n <;> rfl

theorem mapList_eq {α β : Type} (f : α → β) (list : List α) : mapList f list = list.map f := by
  induction list with
  | nil => rfl
  | cons a rest ih => exact congrArg (f a :: ·) ih

theorem anyOf_eq {α : Type} (test : α → Bool) (list : List α) : anyOf test list = list.any test := by
  induction list with
  | nil => rfl
  | cons a rest ih =>
    show (pick (test a) true (anyOf test rest) : Bool) = _
    rw [ih, List.any_cons]; cases test a <;> rfl

theorem allOf_iff {α : Type} {test : α → Bool} {list : List α} :
    allOf test list = true ↔ ∀ a ∈ list, test a = true := by
  induction list with
  | nil => exact iff_of_true rfl nofun
  | cons a rest ih => rw [List.forall_mem_cons, ← ih]; exact pick_and

theorem nth_of_all {α : Type} {P : α → Prop} {otherwise : α} (base : P otherwise) :
    ∀ {list : List α}, (∀ a ∈ list, P a) → ∀ position, P (nth otherwise list position)
  | [], _, _ => base
  | _ :: _, h, 0 => (List.forall_mem_cons.1 h).1
  | _ :: _, h, position + 1 => nth_of_all base (List.forall_mem_cons.1 h).2 position

theorem nth_eq : ∀ (list : List Int) (index : Nat), nth 0 list index = list.getD index 0
  | [], _ => List.getD_nil.symm
  | _ :: _, 0 => List.getD_cons_zero.symm
  | _ :: rest, index + 1 => (nth_eq rest index).trans List.getD_cons_succ.symm

theorem lookup_eq {α : Type} : ∀ (list : List α) (position : Nat), lookup list position = list[position]?
  | [], _ => List.getElem?_nil.symm
  | _ :: _, 0 => List.getElem?_cons_zero.symm
  | _ :: rest, position + 1 => (lookup_eq rest position).trans List.getElem?_cons_succ.symm

theorem lengthOf_eq {α : Type} : ∀ list : List α, lengthOf list = list.length
  | [] => rfl
  | _ :: rest => congrArg Nat.succ (lengthOf_eq rest)

theorem filterList_eq {α : Type} (test : α → Bool) (list : List α) : filterList test list = list.filter test := by
  induction list with
  | nil => rfl
  | cons a rest ih => rw [List.filter_cons, ← ih]; exact pick_eq _ _ _

theorem choose_pos {p : Prop} {x y : Int} (h : p) : choose p x y = x := by
  unfold choose; exact then_branch h

theorem choose_neg {p : Prop} {x y : Int} (h : ¬p) : choose p x y = y := by
  unfold choose; exact else_branch h

theorem truth_ne {p : Prop} : truth p ≠ 0 ↔ p := by
  by_cases h : p
  · rw [truth, choose_pos h]; exact iff_of_true (by decide) h
  · rw [truth, choose_neg h]; exact iff_of_false (by decide) h

/-! ## Equality -/

theorem intKey_injective {x y : Int} (h : intKey x = intKey y) : x = y := by
  cases x <;> cases y <;> simp only [intKey, Nat.mul_eq] at h <;> first | (congr 1; omega) | omega

theorem Symbol.key_injective {s t : Symbol} (h : s.key = t.key) : s = t := by
  have twelfth : ∀ {x y : Nat}, 12 * x = 12 * y → x = y := by omega
  rcases s with _ | _ | _ | (_ | _ | _ | _ | _ | ⟨e, p⟩) | _ | _ | _ <;>
    rcases t with _ | _ | _ | (_ | _ | _ | _ | _ | ⟨f, q⟩) | _ | _ | _ <;>
    simp only [Symbol.key, Pure, Field, Event] at * <;>
    first
    | (exfalso; omega)
    | (obtain ⟨rfl, rfl⟩ := @square_pair_injective e p f q (by omega); rfl)
    | (obtain rfl := twelfth (Nat.add_left_cancel h); rfl)

theorem Constant.key_injective {x y : Constant} (h : x.key = y.key) : x = y := by
  cases x <;> cases y <;> simp only [Constant.key, Nat.add_eq] at h <;>
    first | rfl | (exfalso; omega) | exact congrArg _ (intKey_injective (by omega))

theorem Operator.key_injective {o p : Operator} (h : o.key = p.key) : o = p := by
  cases o <;> cases p <;> simp only [Operator.key] at h <;>
    first | rfl | (exfalso; omega) | exact congrArg _ (intKey_injective (by omega)) | exact congrArg _ (by omega)

theorem Binder.key_injective {q r : Binder} (h : q.key = r.key) : q = r := by
  cases q <;> cases r <;> first | rfl | exact absurd h (by decide)

theorem key_eq (e : Expr) : e.key = match e with
    | .const c => 6 * c.key
    | .var i => 1 + 6 * i
    | .bound i => 2 + 6 * i
    | .app s _ _ => 3 + 6 * s.key
    | .op o _ _ => 4 + 6 * o.key
    | .bind q _ => 5 + 6 * q.key := by
  cases e <;> rfl

theorem eq_of_same (h : same a b = true) : a = b := by
  induction a generalizing b with
  | const _ | var _ | bound _ =>
    have keys := Nat.eq_of_beq_eq_true h
    cases b <;> simp only [key_eq] at keys <;>
      first
      | (exfalso; omega)
      | exact congrArg _ (Constant.key_injective (by omega))
      | exact congrArg _ (by omega)
  | app s a c iha ihc =>
    cases b with
    | app t x y =>
      have ⟨keys, rest⟩ := pick_and.1 h
      rw [Symbol.key_injective (Nat.eq_of_beq_eq_true keys), iha (pick_and.1 rest).1, ihc (pick_and.1 rest).2]
    | _ => exact absurd h Bool.false_ne_true
  | op o a c iha ihc =>
    cases b with
    | op p x y =>
      have ⟨keys, rest⟩ := pick_and.1 h
      rw [Operator.key_injective (Nat.eq_of_beq_eq_true keys), iha (pick_and.1 rest).1, ihc (pick_and.1 rest).2]
    | _ => exact absurd h Bool.false_ne_true
  | bind q body ih =>
    cases b with
    | bind r x =>
      have ⟨keys, rest⟩ := pick_and.1 h
      rw [Binder.key_injective (Nat.eq_of_beq_eq_true keys), ih rest]
    | _ => exact absurd h Bool.false_ne_true

/-! ## The meaning of each form -/

theorem holds_eq : Holds w I ρ β (op .eq a b) ↔ value w I ρ β a = value w I ρ β b := truth_ne
theorem holds_ne : Holds w I ρ β (op .ne a b) ↔ value w I ρ β a ≠ value w I ρ β b := truth_ne
theorem holds_le : Holds w I ρ β (op .le a b) ↔ value w I ρ β a ≤ value w I ρ β b := truth_ne
theorem holds_lt : Holds w I ρ β (op .lt a b) ↔ value w I ρ β a < value w I ρ β b := truth_ne
theorem holds_and : Holds w I ρ β (op .and a b) ↔ Holds w I ρ β a ∧ Holds w I ρ β b := truth_ne
theorem holds_or : Holds w I ρ β (op .or a b) ↔ Holds w I ρ β a ∨ Holds w I ρ β b := truth_ne
theorem holds_ex : Holds w I ρ β (bind .ex a) ↔ ∃ x, Holds w I ρ (push x β) a := truth_ne
theorem holds_all : Holds w I ρ β (bind .all a) ↔ ∀ x, Holds w I ρ (push x β) a := truth_ne
theorem holds_top : Holds w I ρ β (const .top) := (by decide : (1 : Int) ≠ 0)
theorem holds_bottom : ¬Holds w I ρ β (const .bottom) := fun h => h rfl
theorem holds_isTrue : Holds w I ρ β (isTrue a) ↔ value w I ρ β a ≠ 0 := truth_ne
theorem holds_isFalse : Holds w I ρ β (isFalse a) ↔ value w I ρ β a = 0 := truth_ne

theorem value_of {s : Symbol} : value w I ρ β (of s a) = I s (value w I ρ β a) 0 := rfl

theorem value_choose : value w I ρ β (Expr.choice c a b) =
    choose (Holds w I ρ β c) (value w I ρ β a) (value w I ρ β b) := by
  simp only [Expr.choice, value, Operator.value, unpack_pack]; rfl

theorem holds_conjunction {parts : List Expr} :
    Holds w I ρ β (conjunction parts) ↔ ∀ part ∈ parts, Holds w I ρ β part := by
  induction parts with
  | nil => exact iff_of_true holds_top nofun
  | cons part rest ih => rw [List.forall_mem_cons, ← ih]; exact holds_and

theorem holds_disjunction {parts : List Expr} :
    Holds w I ρ β (disjunction parts) ↔ ∃ part ∈ parts, Holds w I ρ β part := by
  induction parts with
  | nil => exact iff_of_false holds_bottom nofun
  | cons part rest ih => simp only [List.mem_cons, exists_eq_or_imp, ← ih]; exact holds_or

theorem scoped_conjunction {parts : List Expr} : Scoped n d (conjunction parts) ↔ ∀ part ∈ parts, Scoped n d part := by
  induction parts with
  | nil => exact iff_of_true True.intro nofun
  | cons part rest ih => rw [List.forall_mem_cons, ← ih]; exact Iff.rfl

theorem scoped_disjunction {parts : List Expr} : Scoped n d (disjunction parts) ↔ ∀ part ∈ parts, Scoped n d part := by
  induction parts with
  | nil => exact iff_of_true True.intro nofun
  | cons part rest ih => rw [List.forall_mem_cons, ← ih]; exact Iff.rfl

theorem value_item (list : Expr) (position : Nat) :
    value w I ρ β (item list position) = (unpack (value w I ρ β list)).getD position 0 := by
  fun_induction item list position with
  | case1 => simp only [value, Operator.value, unpack_pack, List.getD_cons_zero]
  | case2 _ _ _ ih => simp only [value, Operator.value, unpack_pack, List.getD_cons_succ, ih]
  | case3 => rfl

theorem scoped_item {list : Expr} (position : Nat) (h : Scoped n d list) : Scoped n d (item list position) := by
  fun_induction item list position with
  | case1 => exact h.1
  | case2 _ _ _ ih => exact ih h.2
  | case3 => exact ⟨h, True.intro⟩

/-! ## What a value depends on -/

theorem Scoped.mono {m k : Nat} (h : Scoped n d e) (vars : n ≤ m) (binders : d ≤ k) : Scoped m k e := by
  induction e generalizing d k with
  | const _ => exact True.intro
  | var _ => exact Nat.lt_of_lt_of_le h vars
  | bound _ => exact Nat.lt_of_lt_of_le h binders
  | app _ _ _ iha ihb | op _ _ _ iha ihb => exact ⟨iha h.1 binders, ihb h.2 binders⟩
  | bind _ _ ih => exact ih h (Nat.succ_le_succ binders)

theorem Scoped.value_eq (h : Scoped n d e) (vars : ∀ i, i < n → ρ i = σ i) (binders : ∀ i, i < d → β i = γ i) :
    value w I ρ β e = value w I σ γ e := by
  induction e generalizing d β γ with
  | const _ => rfl
  | var i => exact vars i h
  | bound i => exact binders i h
  | app _ _ _ iha ihb | op _ _ _ iha ihb => simp only [value, iha h.1 binders, ihb h.2 binders]
  | bind q _ ih =>
    refine congrArg (q.value w) (funext fun x => ih h fun i less => ?_)
    cases i with
    | zero => rfl
    | succ i => exact binders i (Nat.lt_of_succ_lt_succ less)

theorem Scoped.closed (h : Scoped n 0 e) (β γ : Env) : value w I ρ β e = value w I ρ γ e :=
  h.value_eq (fun _ _ => rfl) nofun

theorem Uses.and {P Q : Symbol → Prop} (p : Uses P e) (q : Uses Q e) : Uses (fun s => P s ∧ Q s) e := by
  induction e with
  | const _ | var _ | bound _ => exact True.intro
  | app _ _ _ iha ihb => exact ⟨⟨p.1, q.1⟩, iha p.2.1 q.2.1, ihb p.2.2 q.2.2⟩
  | op _ _ _ iha ihb => exact ⟨iha p.1 q.1, ihb p.2 q.2⟩
  | bind _ _ ih => exact ih p q

theorem Uses.value_eq {P : Symbol → Prop} (h : Uses P e) (agree : ∀ s, P s → I s = J s) :
    value w I ρ β e = value w J ρ β e := by
  induction e generalizing β with
  | const _ | var _ | bound _ => rfl
  | app s _ _ iha ihb => simp only [value, agree s h.1, iha h.2.1, ihb h.2.2]
  | op _ _ _ iha ihb => simp only [value, iha h.1, ihb h.2]
  | bind _ _ ih => simp only [value, ih h]

theorem Uses.holds_iff {P : Symbol → Prop} (h : Uses P e) (agree : ∀ s, P s → I s = J s) :
    Holds w I ρ β e ↔ Holds w J ρ β e := by
  rw [Holds, Holds, h.value_eq agree]

theorem uses_of_symbols {test : Symbol → Bool} {P : Symbol → Prop} {rest : List Symbol}
    (h : ∀ s ∈ symbols test e rest, P s) : Uses (fun s => test s = true → P s) e ∧ ∀ s ∈ rest, P s := by
  induction e generalizing rest with
  | const _ | var _ | bound _ => exact ⟨True.intro, h⟩
  | app s a b iha ihb =>
    change ∀ t ∈ (pick (test s) (s :: symbols test a (symbols test b rest))
      (symbols test a (symbols test b rest)) : List Symbol), P t at h
    have ⟨here, others⟩ : (test s = true → P s) ∧ ∀ t ∈ symbols test a (symbols test b rest), P t := by
      rw [pick_eq] at h
      split at h
      · exact ⟨fun _ => (List.forall_mem_cons.1 h).1, (List.forall_mem_cons.1 h).2⟩
      · exact ⟨fun passes => absurd passes ‹_›, h⟩
    exact ⟨⟨here, (iha others).1, (ihb (iha others).2).1⟩, (ihb (iha others).2).2⟩
  | op _ _ _ iha ihb => exact ⟨⟨(iha h).1, (ihb (iha h).2).1⟩, (ihb (iha h).2).2⟩
  | bind _ _ ih => exact ih h

/-! ## Negation -/

theorem holds_negated : Holds w I ρ β (negated e) ↔ ¬Holds w I ρ β e := by
  have fallback : ∀ {β : Env} {e : Expr}, Holds w I ρ β (isFalse e) ↔ ¬Holds w I ρ β e :=
    holds_isFalse.trans Classical.not_not.symm
  induction e generalizing β with
  | const c =>
    cases c with
    | top => exact iff_of_false holds_bottom fun h => h holds_top
    | bottom => exact iff_of_true holds_top holds_bottom
    | _ => exact fallback
  | var _ | bound _ | app _ _ _ => exact fallback
  | op o a b iha ihb =>
    cases o with
    | eq => exact holds_ne.trans (not_congr holds_eq).symm
    | ne => rw [holds_ne, Classical.not_not]; exact holds_eq
    | le => rw [holds_le, Int.not_le]; exact holds_lt
    | lt => rw [holds_lt, Int.not_lt]; exact holds_le
    | and => rw [holds_and, Classical.not_and_iff_not_or_not]; exact holds_or.trans (or_congr iha ihb)
    | or => rw [holds_or, not_or]; exact holds_and.trans (and_congr iha ihb)
    | _ => exact fallback
  | bind q body ih =>
    cases q with
    | count => exact fallback
    | ex => rw [holds_ex, not_exists]; exact holds_all.trans (forall_congr' fun _ => ih)
    | all => rw [holds_all, Classical.not_forall]; exact holds_ex.trans (exists_congr fun _ => ih)

theorem Scoped.negated (h : Scoped n d e) : Scoped n d (negated e) := by
  induction e generalizing d with
  | const c => cases c <;> first | exact True.intro | exact ⟨h, True.intro⟩
  | var _ | bound _ | app _ _ _ => exact ⟨h, True.intro⟩
  | op o _ _ iha ihb =>
    cases o with
    | eq | ne => exact h
    | le | lt => exact ⟨h.2, h.1⟩
    | and | or => exact ⟨iha h.1, ihb h.2⟩
    | _ => exact ⟨h, True.intro⟩
  | bind q _ ih =>
    cases q with
    | count => exact ⟨h, True.intro⟩
    | _ => exact ih h

/-! ## Substitution -/

/-- `Under depth β γ inner outer`: `inner` and `outer` are `β` and `γ` under the same `depth` binders. -/
inductive Under (β γ : Env) : Nat → Env → Env → Prop where
  | here : Under β γ 0 β γ
  | push {depth : Nat} {inner outer : Env} (x : Int) :
    Under β γ depth inner outer → Under β γ (depth + 1) (push x inner) (push x outer)

theorem Under.spec {inner outer : Env} (h : Under β γ d inner outer) :
    (∀ i, i < d → inner i = outer i) ∧ (∀ i, inner (i + d) = β i) ∧ ∀ i, outer (i + d) = γ i := by
  induction h with
  | here => exact ⟨nofun, fun _ => rfl, fun _ => rfl⟩
  | push x _ ih =>
    refine ⟨fun i less => ?_, ih.2.1, ih.2.2⟩
    cases i with
    | zero => rfl
    | succ i => exact ih.1 i (Nat.lt_of_succ_lt_succ less)

theorem value_mapLeaves {onVar onBound : Nat → Nat → Expr}
    (vars : ∀ d inner outer i, Under β γ d inner outer → value w I ρ inner (onVar i d) = σ i)
    (bounds : ∀ d inner outer i, Under β γ d inner outer → value w I ρ inner (onBound i d) = outer i)
    {inner outer : Env} (h : Under β γ d inner outer) :
    value w I ρ inner (mapLeaves onVar onBound e d) = value w I σ outer e := by
  induction e generalizing d inner outer with
  | const _ => rfl
  | var i => exact vars d inner outer i h
  | bound i => exact bounds d inner outer i h
  | app s _ _ iha ihb => exact congr2 (I s) (iha h) (ihb h)
  | op o _ _ iha ihb => exact congr2 (o.value · ·) (iha h) (ihb h)
  | bind q _ ih => exact congrArg (q.value w) (funext fun x => ih (h.push x))

theorem scoped_mapLeaves {onVar onBound : Nat → Nat → Expr} {m k l : Nat}
    (vars : ∀ d i, i < n → Scoped m (l + d) (onVar i d))
    (bounds : ∀ d i, i < k + d → Scoped m (l + d) (onBound i d))
    (h : Scoped n (k + d) e) : Scoped m (l + d) (mapLeaves onVar onBound e d) := by
  induction e generalizing d with
  | const _ => exact True.intro
  | var i => exact vars d i h
  | bound i => exact bounds d i h
  | app _ _ _ iha ihb | op _ _ _ iha ihb => exact ⟨iha h.1, ihb h.2⟩
  | bind _ _ ih => exact @ih (d + 1) h

theorem value_lift (h : ∀ i, β (i + d) = γ i) : value w I ρ β (lift e d) = value w I ρ γ e := by
  rw [lift, pick_eq]
  split
  · obtain rfl : d = 0 := Nat.eq_of_beq_eq_true ‹_›
    exact congrArg (value w I ρ · e) (funext h)
  · refine value_mapLeaves (fun _ _ _ _ _ => rfl) (fun depth inner outer i under => ?_) Under.here
    have ⟨low, left, right⟩ := under.spec
    simp only [pick_eq, Nat.ble_eq, Nat.add_eq]
    split
    · obtain ⟨j, rfl⟩ : ∃ j, i = j + depth := ⟨i - depth, by omega⟩
      rw [value, Nat.add_right_comm, left, right, h]
    · exact low i (by omega)

theorem Scoped.lift {k : Nat} (h : Scoped n k e) (d : Nat) : Scoped n (k + d) (lift e d) := by
  rw [Expr.lift, pick_eq]
  split
  · exact h.mono (Nat.le_refl _) (Nat.le_add_right _ _)
  · refine scoped_mapLeaves (l := k + d) (d := 0) (k := k) (fun _ _ less => less) (fun depth i less => ?_) h
    simp only [pick_eq, Nat.ble_eq, Nat.add_eq]
    split <;> simp only [Scoped] <;> omega

theorem value_subst {vars loose : Nat → Expr} : value w I ρ β (subst vars loose e) =
    value w I (fun i => value w I ρ β (vars i)) (fun j => value w I ρ β (loose j)) e := by
  refine value_mapLeaves ?_ (fun depth inner outer i under => ?_) Under.here
  · exact fun _ _ _ _ under => value_lift under.spec.2.1
  have ⟨low, left, right⟩ := under.spec
  simp only [pick_eq, Nat.ble_eq, Nat.sub_eq]
  split
  · obtain ⟨j, rfl⟩ : ∃ j, i = j + depth := ⟨i - depth, by omega⟩
    rw [value_lift left, right, Nat.add_sub_cancel]
  · exact low i (by omega)

theorem Scoped.subst {vars loose : Nat → Expr} {m k l : Nat} (h : Scoped n k e)
    (scopedVars : ∀ i, i < n → Scoped m l (vars i)) (scopedLoose : ∀ j, j < k → Scoped m l (loose j)) :
    Scoped m l (subst vars loose e) := by
  refine scoped_mapLeaves (d := 0) (k := k) (fun depth i less => (scopedVars i less).lift depth)
    (fun depth i less => ?_) h
  simp only [pick_eq, Nat.ble_eq, Nat.sub_eq]
  split
  · exact (scopedLoose _ (by omega)).lift depth
  · simp only [Scoped]; omega

theorem value_open1 (h : Scoped n 1 e) (γ : Env) :
    value w I ρ β (open1 e a) = value w I ρ (push (value w I ρ β a) γ) e := by
  rw [open1, value_subst]
  refine h.value_eq (fun _ _ => rfl) fun i less => ?_
  obtain rfl : i = 0 := by omega
  rfl

theorem Scoped.open1 (body : Scoped n 1 e) (term : Scoped n d a) : Scoped n d (open1 e a) :=
  body.subst (fun _ less => less) fun _ _ => term

theorem value_mapApps {f : Symbol → Expr → Expr → Expr}
    (h : ∀ s a b β, value w I ρ β (f s a b) = J s (value w I ρ β a) (value w I ρ β b)) :
    value w I ρ β (mapApps f e) = value w J ρ β e := by
  induction e generalizing β with
  | const _ | var _ | bound _ => rfl
  | app s _ _ iha ihb => exact (h s _ _ β).trans (congr2 (J s) iha ihb)
  | op o _ _ iha ihb => exact congr2 (o.value · ·) iha ihb
  | bind q _ ih => exact congrArg (q.value w) (funext fun _ => ih)

theorem Scoped.mapApps {f : Symbol → Expr → Expr → Expr} (h : Scoped n d e)
    (keeps : ∀ s a b d, Scoped n d a → Scoped n d b → Scoped n d (f s a b)) : Scoped n d (mapApps f e) := by
  induction e generalizing d with
  | const _ | var _ | bound _ => exact h
  | app s _ _ iha ihb => exact keeps s _ _ d (iha h.1) (ihb h.2)
  | op _ _ _ iha ihb => exact ⟨iha h.1, ihb h.2⟩
  | bind _ _ ih => exact ih h

/-- The second is the first with some occurrences of `old` replaced. -/
inductive Replaced (old new : Expr) : Expr → Expr → Prop where
  | kept (e : Expr) : Replaced old new e e
  | found : Replaced old new old new
  | app {a b x y : Expr} (s : Symbol) : Replaced old new a x → Replaced old new b y → Replaced old new (app s a b) (app s x y)
  | op {a b x y : Expr} (o : Operator) : Replaced old new a x → Replaced old new b y → Replaced old new (op o a b) (op o x y)
  | bind {a x : Expr} (q : Binder) : Replaced old new a x → Replaced old new (bind q a) (bind q x)

theorem replaced (old new e : Expr) : Replaced old new e (replace old new e) := by
  have tested : ∀ {old e rebuilt : Expr}, Replaced old new e rebuilt → Replaced old new e (pick (same old e) new rebuilt) :=
    fun {old e _} h => by
      cases found : same old e
      · exact h
      · cases eq_of_same found; exact .found
  have all : ∀ old, Replaced old new e (replaceLeaf old new e) ∧ Replaced old new e (replaceApp old new e) ∧
      Replaced old new e (replaceOther old new e) := fun old => by
    induction e with
    | const _ | var _ => exact ⟨tested (.kept _), .kept _, .kept _⟩
    | bound _ => exact ⟨.kept _, .kept _, .kept _⟩
    | app s _ _ a b => exact ⟨.app s a.1 b.1, tested (.app s a.2.1 b.2.1), .app s a.2.2 b.2.2⟩
    | op o _ _ a b => exact ⟨.op o a.1 b.1, .op o a.2.1 b.2.1, tested (.op o a.2.2 b.2.2)⟩
    | bind q _ a => exact ⟨.bind q a.1, .bind q a.2.1, tested (.bind q a.2.2)⟩
  cases old with
  | const _ | var _ => exact (all _).1
  | bound _ => exact .kept _
  | app _ _ _ => exact (all _).2.1
  | op _ _ _ | bind _ _ => exact (all _).2.2

theorem value_replace {old new : Expr} (h : ∀ β, value w I ρ β new = value w I ρ β old) :
    value w I ρ β (replace old new e) = value w I ρ β e := by
  have related := replaced old new e
  generalize replace old new e = result at related
  induction related generalizing β with
  | kept => rfl
  | found => exact h β
  | app s _ _ iha ihb => exact congr2 (I s) iha ihb
  | op o _ _ iha ihb => exact congr2 (o.value · ·) iha ihb
  | bind q _ ih => exact congrArg (q.value w) (funext fun _ => ih)

theorem Scoped.replace {old new : Expr} (h : Scoped n d e) (closed : Scoped n 0 new) :
    Scoped n d (replace old new e) := by
  have related := replaced old new e
  generalize Expr.replace old new e = result at related
  induction related generalizing d with
  | kept => exact h
  | found => exact closed.mono (Nat.le_refl _) (Nat.zero_le _)
  | app _ _ _ iha ihb | op _ _ _ iha ihb => exact ⟨iha h.1, ihb h.2⟩
  | bind _ _ ih => exact ih h

end Hindsight.Internal
