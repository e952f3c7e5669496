import Hindsight.Internal.LedgerSound
import Hindsight.Internal.LinearSound
import Hindsight.Internal.WellformedSound
/-!
# Every rule is sound

If a point of a run satisfies a branch's facts, it satisfies the facts of one of the subbranches.
-/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

/-- The node's concretization: the frames in which its literals hold for some values of its variables. -/
def Node.Describes (node : Node) (w : World) (I : Frame) : Prop :=
  ∃ ρ, ∀ literal ∈ node.literals, Holds w I ρ unbound literal

/-- What the rules take for granted about the point of the run, `I`. -/
structure Context.Sound (c : Context) (w : World) (I : Frame) : Prop where
  machine : ∀ x, I .machine x 0 = w.machine x
  typed : ∀ machine ∈ w.actors, (1 : Int) ≤ machine
  axioms : ∀ formula ∈ c.protocol.axioms, Scoped 0 0 (ofFormula formula) ∧ ∀ ρ, Holds w I ρ unbound (ofFormula formula)
  sent : ∀ event id rest, I (.query (.handled event)) id rest ≠ 0 → I (.query (.sent event)) id rest ≠ 0
  logged : ∀ event id rest, I (.query (.sent event)) id rest ≠ 0 → I (.logged event) id rest ≠ 0
  nodes : ∀ id node, c.node id = some node → ∀ literal ∈ node.literals, Scoped node.vars 0 literal
  entail : ∀ id node, c.node id = some node → node.stage < c.entailBelow → ¬node.Describes w I
  unrealizable : ∀ id node, c.node id = some node → node.stage < c.unrealizableBelow →
    (∀ literal ∈ node.literals, Uses (fun symbol => Rules.beyondHistory symbol = true → False) literal) →
    ¬node.Describes w fun symbol => I (Rules.againstLog symbol)
  tallies : ∀ id node tally, c.node id = some node → node.tally = some tally → node.stage < c.entailBelow →
    tally.ledger.Wellformed node.vars ∧ ∃ size, tally.ledger.Balanced w I size

/-- A true fact. Its scope is what makes the next variable fresh. -/
structure Fact (w : World) (I : Frame) (vars : Nat) (ρ : Env) (e : Expr) : Prop where
  inScope : Scoped vars 0 e
  holds : Holds w I ρ unbound e

def Facts.All (P : Expr → Prop) : Facts → Prop
  | .none => True
  | .add _ fact older _ earlier => P fact ∧ older.All P ∧ earlier.All P

def Branches.Satisfiable (w : World) (I : Frame) : Branches → Prop
  | .none => False
  | .add vars facts later => (∃ ρ, facts.All (Fact w I vars ρ)) ∨ later.Satisfiable w I

variable {c : Context} {w : World} {I : Frame} {n : Nat} {ρ : Env} {e term : Expr} {added : List Expr}

theorem andThen_eq_some {α β : Type} {first : Option α} {next : α → Option β} {b : β}
    (h : andThen first next = some b) : ∃ a, first = some a ∧ next a = some b := by
  cases first with
  | none => cases h
  | some a => exact ⟨a, rfl, h⟩

theorem pick_eq_some {α : Type} {condition : Bool} {result : Option α} {a : α}
    (h : (pick condition result none : Option α) = some a) : condition = true ∧ result = some a := by
  cases condition
  · cases h
  · exact ⟨rfl, h⟩

theorem scoped_of_inScope {d : Nat} (h : c.inScope n d e = true) : Scoped n d e := (within_of_wellformed h).inScope

theorem Facts.All.mono {P Q : Expr → Prop} (weaker : ∀ e, P e → Q e) : ∀ {facts : Facts}, facts.All P → facts.All Q
  | .none, _ => True.intro
  | .add _ _ _ _ _, h => ⟨weaker _ h.1, Facts.All.mono weaker h.2.1, Facts.All.mono weaker h.2.2⟩

theorem Facts.All.get {P : Expr → Prop} {facts : Facts} {id : Nat} (all : facts.All P) (h : facts.get id = some e) :
    P e := by
  induction facts with
  | none => cases h
  | add position fact older start earlier near far =>
    change (pick (Nat.ble start id) (pick (Nat.beq position id) (some fact) (older.get id)) (earlier.get id) :
      Option Expr) = _ at h
    rw [pick_eq, pick_eq] at h
    split at h
    · split at h
      · cases h; exact all.1
      · exact near all.2.1 h
    · exact far all.2.2 h

theorem Facts.All.push {P : Expr → Prop} {facts : Facts} (all : facts.All P) (h : P e) : (facts.push e).All P := by
  cases facts with
  | none => exact ⟨h, all, all⟩
  | add position _ _ start =>
    show Facts.All P (pick (Nat.beq (Nat.sub position start) 15) _ _)
    cases Nat.beq (Nat.sub position start) 15
    · exact ⟨h, all, all.2.2⟩
    · exact ⟨h, all, all⟩

theorem Facts.All.assume {facts : Facts} (all : facts.All (Fact w I n ρ)) (h : Fact w I n ρ e) :
    (Facts.assume e facts).All (Fact w I n ρ) := by
  induction e generalizing facts with
  | const k =>
    show Facts.All _ (pick (Nat.beq k.key Constant.top.key) facts (Facts.push (const k) facts))
    rw [pick_eq]
    split
    · exact all
    · exact all.push h
  | var _ | bound _ | app _ _ _ | bind _ _ => exact all.push h
  | op o a b iha ihb =>
    show Facts.All _ (pick (Nat.beq o.key Operator.and.key) (Facts.assume b (Facts.assume a facts))
      (Facts.push (op o a b) facts))
    rw [pick_eq]
    split
    · obtain rfl : o = .and := Operator.key_injective (Nat.eq_of_beq_eq_true ‹_›)
      have both := holds_and.1 h.holds
      exact ihb (iha all ⟨h.inScope.1, both.1⟩) ⟨h.inScope.2, both.2⟩
    · exact all.push h

/-- One of the facts is true. -/
inductive OneOf (P : Expr → Prop) : List Expr → Prop where
  | head {e : Expr} {rest : List Expr} : P e → OneOf P (e :: rest)
  | tail {e : Expr} {rest : List Expr} : OneOf P rest → OneOf P (e :: rest)

theorem OneOf.of_mem {P : Expr → Prop} (member : e ∈ added) (h : P e) : OneOf P added := by
  induction member with
  | head _ => exact .head h
  | tail _ _ ih => exact .tail ih

namespace Rules

/-- A formula is true or false. -/
theorem split_sound (h : split c n e = some added) : OneOf (Fact w I n ρ) added := by
  obtain ⟨inScope, ⟨⟩⟩ := pick_eq_some h
  have inScope := scoped_of_inScope inScope
  by_cases holds : Holds w I ρ unbound e
  · exact .head ⟨inScope, holds⟩
  · exact .tail (.head ⟨inScope.negated, holds_negated.2 holds⟩)

theorem disjuncts_sound (h : Fact w I n ρ e) : OneOf (Fact w I n ρ) (disjuncts e) := by
  induction e with
  | const k =>
    show OneOf _ (pick (Nat.beq k.key Constant.bottom.key) [] [const k])
    rw [pick_eq]
    split
    · obtain rfl : k = .bottom := Constant.key_injective (Nat.eq_of_beq_eq_true ‹_›)
      exact absurd h.holds holds_bottom
    · exact .head h
  | var _ | bound _ | app _ _ _ | bind _ _ => exact .head h
  | op o a b _ ih =>
    show OneOf _ (pick (Nat.beq o.key Operator.or.key) (a :: disjuncts b) [op o a b])
    rw [pick_eq]
    split
    · obtain rfl : o = .or := Operator.key_injective (Nat.eq_of_beq_eq_true ‹_›)
      exact (holds_or.1 h.holds).elim (fun first => .head ⟨h.inScope.1, first⟩)
        fun rest => .tail (ih ⟨h.inScope.2, rest⟩)
    · exact .head h

/-- Some part of a true disjunction is true, and the integers are totally ordered. -/
theorem cases_sound (fact : Fact w I n ρ e) (h : cases e = some added) : OneOf (Fact w I n ρ) added := by
  unfold cases at h
  split at h <;> cases h
  · exact disjuncts_sound fact
  · exact absurd fact.holds holds_bottom
  · rcases Int.lt_or_gt_of_ne (holds_ne.1 fact.holds) with less | more
    · exact .head ⟨fact.inScope, holds_lt.2 less⟩
    · exact .tail (.head ⟨⟨fact.inScope.2, fact.inScope.1⟩, holds_lt.2 more⟩)

/-- No fact mentions the new variable, so it can take the promised value. This materializes an actor. -/
theorem witness_sound (fact : Fact w I n ρ e) (h : witness n e = some added) :
    ∃ σ, (∀ old, Fact w I n ρ old → Fact w I (n + 1) σ old) ∧ OneOf (Fact w I (n + 1) σ) added := by
  unfold witness at h
  split at h <;> cases h
  rename_i body
  have ⟨x, holds⟩ := holds_ex.1 fact.holds
  have inScope : Scoped n 1 body := fact.inScope
  have kept : ∀ i, i < n → (if i = n then x else ρ i) = ρ i := fun i less => else_branch (Nat.ne_of_lt less)
  refine ⟨fun i => if i = n then x else ρ i, fun old known => ?_, .head ⟨?_, ?_⟩⟩
  · refine ⟨known.inScope.mono (Nat.le_succ n) (Nat.le_refl 0), ?_⟩
    rw [Holds, known.inScope.value_eq kept fun _ _ => rfl]
    exact known.holds
  · exact (inScope.mono (Nat.le_succ n) (Nat.le_refl 1)).open1 (Nat.lt_succ_self n)
  · rw [Holds, value_open1 inScope unbound, inScope.value_eq kept fun _ _ => rfl, value, then_branch rfl]
    exact holds

/-- What holds of every integer holds of this one. -/
theorem instantiate_sound (fact : Fact w I n ρ e) (h : instantiate c n term e = some added) :
    OneOf (Fact w I n ρ) added := by
  unfold instantiate at h
  split at h
  · rename_i body
    obtain ⟨closed, ⟨⟩⟩ := pick_eq_some h
    have inScope : Scoped n 1 body := fact.inScope
    refine .head ⟨inScope.open1 (scoped_of_inScope closed), ?_⟩
    rw [Holds, value_open1 inScope unbound]
    exact holds_all.1 fact.holds _
  · cases h

/-- An axiom mentions nothing that a step changes. -/
theorem axiom_sound {position : Nat} (sound : c.Sound w I) (h : «axiom» c position = some added) :
    OneOf (Fact w I n ρ) added := by
  obtain ⟨formula, found, ⟨⟩⟩ := andThen_eq_some h
  have ⟨inScope, holds⟩ := sound.axioms formula (List.mem_of_getElem? ((lookup_eq _ _).symm.trans found))
  exact .head ⟨inScope.mono (Nat.zero_le n) (Nat.le_refl 0), holds ρ⟩

/-- This is what the semantics says of an `if`, a division and a count. -/
theorem define_sound (sound : c.Sound w I) (h : define c n term = some added) : OneOf (Fact w I n ρ) added := by
  have ⟨inScope, h⟩ := pick_eq_some h
  have inScope := scoped_of_inScope inScope
  unfold definition at h
  split at h
  · cases h
    rename_i condition yes no _
    refine .head ⟨⟨⟨inScope.1, ⟨inScope, inScope.2.1⟩, ⟨⟩⟩, ⟨inScope.1.negated, ⟨inScope, inScope.2.2⟩, ⟨⟩⟩, ⟨⟩⟩, ?_⟩
    simp only [holds_or, holds_and, holds_eq, holds_negated]
    by_cases holds : Holds w I ρ unbound condition
    · exact .inl ⟨holds, value_choose.trans (choose_pos holds), holds_top⟩
    · exact .inr (.inl ⟨holds, value_choose.trans (choose_neg holds), holds_top⟩)
  · obtain ⟨positive, ⟨⟩⟩ := pick_eq_some h
    have positive := of_decide_eq_true positive
    refine .head ⟨⟨⟨⟨inScope, ⟨⟩⟩, inScope.1⟩, ⟨inScope.1, ⟨inScope, ⟨⟩⟩, ⟨⟩⟩, ⟨⟩⟩, ?_⟩
    exact holds_and.2 ⟨holds_le.2 (Int.mul_ediv_self_le (Int.ne_of_gt positive)),
      holds_and.2 ⟨holds_lt.2 (Int.lt_mul_ediv_self_add positive), holds_top⟩⟩
  · rename_i set _ _
    cases isStrangers : same set strangers <;> rw [isStrangers] at h <;> cases h
    · exact .head ⟨⟨⟨⟩, inScope⟩, holds_le.2 (by simp only [value, Binder.value]; exact count_nonneg _)⟩
    · cases eq_of_same isStrangers
      refine .head ⟨⟨inScope, ⟨⟩⟩, holds_le.2 ?_⟩
      show w.count (fun x => Holds w I ρ (push x unbound) strangers) ≤ 0
      refine count_strangers sound.typed fun x member => ?_
      have ⟨nonnull, rest⟩ := (holds_and (β := push x unbound)).1 member
      exact ⟨holds_isTrue.1 nonnull, (sound.machine x).symm.trans (holds_isFalse.1 (holds_and.1 rest).1)⟩
  · cases h

/-- Equals may replace equals. Both sides are closed, so no binder can capture them. -/
theorem rewrite_sound {equality : Expr} {reverse : Bool} (known : Fact w I n ρ equality) (fact : Fact w I n ρ e)
    (h : rewrite reverse e equality = some added) : OneOf (Fact w I n ρ) added := by
  have replaced : ∀ {old new : Expr}, Scoped n 0 old → Scoped n 0 new →
      value w I ρ unbound new = value w I ρ unbound old → Fact w I n ρ (replace old new e) := fun old new equal => by
    refine ⟨fact.inScope.replace new, ?_⟩
    rw [Holds, value_replace fun β => (new.closed β _).trans (equal.trans (old.closed _ β))]
    exact fact.holds
  unfold rewrite at h
  split at h <;> cases h
  cases reverse
  · exact .head (replaced known.inScope.1 known.inScope.2 (holds_eq.1 known.holds).symm)
  · exact .head (replaced known.inScope.2 known.inScope.1 (holds_eq.1 known.holds))

/-- Only a sent message is handled, and the log contains the history. -/
theorem history_sound (sound : c.Sound w I) (fact : Fact w I n ρ e) (h : history e = some added) :
    OneOf (Fact w I n ρ) added := by
  unfold history at h
  split at h <;> cases h
  · exact .head ⟨fact.inScope, holds_isTrue.2 (sound.sent _ _ _ (holds_ne.1 fact.holds))⟩
  · exact .head ⟨fact.inScope, holds_isTrue.2 (sound.logged _ _ _ (holds_ne.1 fact.holds))⟩

theorem singleton_sound (sound : c.Sound w I) (h : singleton c n term = some added) : OneOf (Fact w I n ρ) added := by
  obtain ⟨closed, ⟨⟩⟩ := pick_eq_some h
  have closed := scoped_of_inScope closed
  refine .head ⟨⟨⟨⟨closed, ⟨⟩⟩, ⟨⟨closed, ⟨⟩⟩, ⟨⟩⟩, ⟨⟩⟩,
    ⟨⟨Nat.zero_lt_one, closed.mono (Nat.le_refl n) (Nat.zero_le 1)⟩, ⟨⟩⟩, ⟨⟩⟩, holds_or.2 ?_⟩
  by_cases reference : value w I ρ unbound term = 0 ∨ w.machine (value w I ρ unbound term) ≠ 0
  · refine .inr (holds_or.2 (.inl (holds_eq.2 (Eq.trans ?_ (count_singleton reference)))))
    simp only [value, Binder.value, Operator.value, truth_ne, closed.closed (push _ _) unbound]; rfl
  · have ⟨nonnull, stranger⟩ := not_or.1 reference
    exact .inl (holds_and.2 ⟨holds_isTrue.2 nonnull,
      holds_and.2 ⟨holds_isFalse.2 ((sound.machine _).trans (Classical.not_not.1 stranger)), holds_top⟩⟩)

theorem count_sound {sets : List (Int × Expr)} (h : count c n sets = some added) : OneOf (Fact w I n ρ) added := by
  obtain ⟨checked, ⟨⟩⟩ := pick_eq_some h
  have inScope := fun set member => scoped_of_inScope (allOf_iff.1 (Bool.and_eq_true_iff.1 checked).2 set member)
  refine .head ⟨⟨⟨scoped_weighted inScope, ⟨⟩⟩,
    ⟨⟨⟩, scoped_weighted fun set member => ⟨inScope set member, ⟨⟩, ⟨⟩⟩⟩, ⟨⟩⟩, holds_or.2 ?_⟩
  by_cases positive : 0 < value w I ρ unbound (weighted (.bind .count) sets)
  · have ⟨x, found⟩ := count_positive positive
    exact .inr (holds_or.2 (.inl (holds_ex.2 ⟨x, holds_lt.2 found⟩)))
  · exact .inl (holds_le.2 (Int.not_lt.1 positive))

theorem negatedInstance_sound {below : Nat} {terms literals : List Expr} {node : Node}
    (h : negatedInstance c n below terms node literals = some added)
    (inScope : ∀ literal ∈ literals, Scoped node.vars 0 literal)
    (never : node.stage < below → ¬∃ σ, ∀ literal ∈ literals, Holds w I σ unbound literal) :
    OneOf (Fact w I n ρ) added := by
  obtain ⟨checked, ⟨⟩⟩ := pick_eq_some h
  have ⟨stage, rest⟩ := pick_and.1 checked
  have closed := nth_of_all (P := Scoped n 0) (otherwise := const .nil) ⟨⟩
    fun term member => scoped_of_inScope (allOf_iff.1 (pick_and.1 rest).2 term member)
  have := not_exists.1 (never (Nat.le_of_ble_eq_true stage)) fun i => value w I ρ unbound (nth (const .nil) terms i)
  have ⟨literal, fails⟩ := Classical.not_forall.1 this
  have ⟨member, fails⟩ := Classical.not_imp.1 fails
  rw [mapList_eq]
  refine .of_mem (List.mem_map_of_mem member) ⟨(inScope literal member).negated.subst (fun i _ => closed i) nofun, ?_⟩
  rw [Holds, value_subst]
  exact holds_negated.2 fails

/-- The total is not positive. So neither is the part that the points make up, unless another part is negative. -/
theorem balanced_sound {id : Nat} {terms : List Expr} {node : Node} {tally : Tally} (sound : c.Sound w I)
    (found : c.node id = some node) (is : node.tally = some tally) (h : balanced c n terms node tally = some added) :
    OneOf (Fact w I n ρ) added := by
  obtain ⟨checked, ⟨⟩⟩ := pick_eq_some h
  have ⟨stage, rest⟩ := pick_and.1 checked
  have each := fun term member => scoped_of_inScope (allOf_iff.1 rest term member)
  have closed := nth_of_all (P := Scoped n 0) (otherwise := const .nil) ⟨⟩ each
  have ⟨wellformed, size, balanced⟩ := sound.tallies id node tally found is (Nat.le_of_ble_eq_true stage)
  have ⟨bounded, low⟩ := balanced fun i => value w I ρ unbound (nth (const .nil) terms i)
  have meaning : ∀ β e, value w I ρ β (subst (nth (const .nil) terms) bound e) =
      value w I (fun i => value w I ρ unbound (nth (const .nil) terms i)) β e := fun β e =>
    value_subst.trans (congrArg (value w I · β e) (funext fun i => (closed i).closed _ _))
  have totals := spread_sound (w := w) (I := I) (ρ := ρ) (size := size)
    (term := fun summand => subst (nth (const .nil) terms) bound summand.term)
    (points := fun summand => pointsOf summand.index (terms.drop node.vars))
    (wellformed.constant.inScope.subst (loose := bound) (fun i _ => closed i) nofun)
    fun summand member => ⟨(wellformed.summands summand member).inScope.subst
      (fun i _ => (closed i).mono (Nat.le_refl n) (Nat.zero_le 1)) fun _ less => less,
      funext fun _ => meaning _ _, bounded summand member, fun point listed => each point <| by
        rw [← List.take_append_drop node.vars terms]; exact List.mem_append_right _ (mem_of_pointsOf listed)⟩
  rw [meaning] at totals
  have ⟨_, member, inScope, holds⟩ := balance_sound totals low
  exact .of_mem member ⟨inScope, holds⟩

/-- The node has not held so far, so one of its literals is false here. -/
theorem entail_sound {id : Nat} {terms : List Expr} {node : Node} (sound : c.Sound w I) (found : c.node id = some node)
    (h : entail c n terms node = some added) : OneOf (Fact w I n ρ) added := by
  unfold entail at h
  cases is : node.tally <;> rw [is] at h
  · exact negatedInstance_sound h (sound.nodes id node found) (sound.entail id node found)
  · exact balanced_sound sound found is h

/-- The node does not hold at the end of this run, where the messages sent are the log. -/
theorem unrealizable_sound {id : Nat} {terms : List Expr} {node : Node} (sound : c.Sound w I)
    (found : c.node id = some node) (h : unrealizable c n terms node = some added) : OneOf (Fact w I n ρ) added := by
  have ⟨history, h⟩ := pick_eq_some h
  refine negatedInstance_sound h ?_ fun stage ⟨σ, holds⟩ => ?_
  · rw [mapList_eq, List.forall_mem_map]
    exact fun literal member => (sound.nodes id node found literal member).mapApps fun _ _ _ _ a b => ⟨a, b⟩
  · rw [mapList_eq, List.forall_mem_map] at holds
    refine sound.unrealizable id node found stage (fun literal member => ?_) ⟨σ, fun literal member => ?_⟩
    · refine (uses_of_symbols (rest := []) ?_).1
      rw [List.isEmpty_iff.1 (allOf_iff.1 history literal member)]
      exact nofun
    · rw [Holds, ← value_mapApps (I := I) (f := fun symbol => app (againstLog symbol)) fun _ _ _ _ => rfl]
      exact holds literal member

theorem combine_sound {facts : Facts} {core : List (Nat × Int)} {sum : Linear} (all : facts.All (Fact w I n ρ))
    (h : combine facts core = some sum) : Linear.total w I ρ unbound sum ≤ 0 := by
  induction core generalizing sum with
  | nil => cases h; exact Int.le_of_eq Linear.total_start
  | cons part rest ih =>
    have ⟨before, combined, h⟩ := andThen_eq_some h
    have ⟨fact, found, h⟩ := andThen_eq_some h
    refine Int.le_trans ?_ (ih combined)
    rcases part with ⟨_, _ | _⟩ <;> exact Linear.addFact_sound h (all.get found).holds

/-- Each fact of the core says that a difference is at most 0, so their sum is. -/
theorem refute_sound {facts : Facts} {core : List (Nat × Int)} (all : facts.All (Fact w I n ρ))
    (h : refute facts core = some added) : False :=
  have ⟨_, combined, h⟩ := andThen_eq_some h
  Int.not_le.2 (Linear.positive_sound (pick_eq_some h).1) (combine_sound all combined)

/-- A formula and its negation are not both true. -/
theorem clash_sound {other : Expr} (fact : Fact w I n ρ e) (opposite : Fact w I n ρ other)
    (h : clash e other = some added) : False := by
  obtain rfl := eq_of_same (pick_eq_some h).1
  exact holds_negated.1 opposite.holds fact.holds

/-- Every term equals itself. -/
theorem reflexive_sound (fact : Fact w I n ρ e) (h : reflexive e = some added) : False := by
  unfold reflexive at h
  split at h
  · obtain rfl := eq_of_same (pick_eq_some h).1
    exact holds_ne.1 fact.holds rfl
  · cases h

end Rules

theorem Branches.push_sound {facts : Facts} {later next : Branches} {result : Subbranches}
    (h : later.push n facts result = some next) :
    (later.Satisfiable w I → next.Satisfiable w I) ∧
      ((∀ added, result = some added → ∃ ρ, facts.All (Fact w I n ρ) ∧ OneOf (Fact w I n ρ) added) →
        next.Satisfiable w I) := by
  obtain ⟨added, rfl, ⟨⟩⟩ := andThen_eq_some h
  clear h
  refine ⟨fun kept => ?_, fun sound => ?_⟩
  · induction added with
    | nil => exact kept
    | cons _ _ ih => exact .inr ih
  · have ⟨ρ, all, one⟩ := sound added rfl
    clear sound
    induction one with
    | head fact => exact .inl ⟨ρ, all.assume fact⟩
    | tail _ ih => exact .inr ih

open Rules in
theorem Rule.apply_sound {facts : Facts} {later next : Branches} {rule : Rule} (sound : c.Sound w I)
    (h : rule.apply c n facts later = some next) (satisfiable : (Branches.add n facts later).Satisfiable w I) :
    next.Satisfiable w I := by
  rcases satisfiable with ⟨ρ, all⟩ | kept
  case inr => cases rule <;> exact (Branches.push_sound h).1 kept
  have fact : ∀ {id : Nat} {next : Expr → Subbranches} {added : List Expr}, andThen (facts.get id) next = some added →
      ∃ e, Fact w I n ρ e ∧ next e = some added := fun h =>
    have ⟨e, found, h⟩ := andThen_eq_some h
    ⟨e, all.get found, h⟩
  cases rule <;> refine (Branches.push_sound h).2 fun added h => ?_
  case witness =>
    have ⟨_, known, h⟩ := fact h
    have ⟨σ, kept, one⟩ := witness_sound known h
    exact ⟨σ, all.mono kept, one⟩
  all_goals refine ⟨ρ, all, ?_⟩
  case split => exact split_sound h
  case cases => exact have ⟨_, known, h⟩ := fact h; cases_sound known h
  case instantiate => exact have ⟨_, known, h⟩ := fact h; instantiate_sound known h
  case «axiom» => exact axiom_sound sound h
  case define => exact define_sound sound h
  case rewrite =>
    exact have ⟨_, known, h⟩ := fact h; have ⟨_, equality, h⟩ := fact h; rewrite_sound equality known h
  case history => exact have ⟨_, known, h⟩ := fact h; history_sound sound known h
  case singleton => exact singleton_sound sound h
  case count => exact count_sound h
  case entail => exact have ⟨_, found, h⟩ := andThen_eq_some h; entail_sound sound found h
  case unrealizable => exact have ⟨_, found, h⟩ := andThen_eq_some h; unrealizable_sound sound found h
  case refute => exact (refute_sound all h).elim
  case clash => exact have ⟨_, known, h⟩ := fact h; have ⟨_, other, h⟩ := fact h; (clash_sound known other h).elim
  case reflexive => exact have ⟨_, known, h⟩ := fact h; (reflexive_sound known h).elim

theorem replay_sound {derivation : Derivation} {branches : Branches} (sound : c.Sound w I)
    (h : replay c derivation branches = true) : ¬branches.Satisfiable w I := by
  induction derivation generalizing branches with
  | nil =>
    cases branches
    · exact id
    · exact absurd h Bool.false_ne_true
  | cons rule rest ih =>
    cases branches with
    | none => exact id
    | add vars facts later =>
      change (Option.rec false (resume (replay c rest)) (rule.apply c vars facts later) : Bool) = true at h
      cases applied : rule.apply c vars facts later <;> rw [applied] at h
      · exact absurd h Bool.false_ne_true
      · exact fun satisfiable => ih h (Rule.apply_sound sound applied satisfiable)

theorem refutation_sound {derivation : Derivation} (sound : c.Sound w I) (h : refutation c n e derivation = true) :
    ¬Fact w I n ρ e :=
  fun fact => replay_sound sound h (.inl ⟨ρ, Facts.All.assume (facts := .none) ⟨⟩ fact⟩)

end Hindsight.Internal
