import Hindsight.Internal.Graph
import Hindsight.Internal.ObligationSound
/-! # A step that increases a ledger's total satisfies the facts of its obligation -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

variable {p : Protocol} {w : World} {s next final : State} {I J : Frame} {ρ σ : Env} {vars size : Nat} {ledger : Ledger}

/-- Above every actor, and every message of the run. -/
def extent (w : World) (final : State) : Nat := w.actors.length + final.sent.length + 1

theorem summand_bounded (logged : Precedes s final) (agree : Agree .node I (frame w s final)) (summand : Summand) :
    Bounded (extent w final) (weightOf w I ρ summand.term) := fun x nonzero => by
  have test : Holds w I ρ (push x unbound) summand.range.test :=
    Classical.byContradiction fun fails => nonzero (value_choose.trans (choose_neg fails))
  unfold extent
  cases is : summand.range <;> rw [is] at test
  · rename_i machine
    have typed : I .machine x 0 = (machine + 1 : Nat) := holds_eq.1 test
    rw [agree .machine rfl] at typed
    have typed : w.machine x = Int.ofNat (machine + 1) := typed
    have := actor_of_machine (w := w) (x := x) fun null => by rw [null] at typed; cases typed
    omega
  · rename_i event
    have sent : I (.query (.sent event)) x 0 ≠ 0 := holds_isTrue.1 test
    rw [agree (.query (.sent event)) rfl] at sent
    have ⟨_, found, _⟩ := sent_ne_zero.1 sent
    have := entry_bounds (logged _ _ found)
    omega

theorem total_untouched {cause : Cause} (step : Step p w s cause next) (h : ¬relevant p ledger.parts cause = true) :
    ledger.total w (frame w next final) ρ size = ledger.total w (frame w s final) ρ size :=
  Ledger.total_congr fun part listed _ =>
    (uses_of_symbols (P := fun symbol => ¬(effect p cause).changes symbol = true) fun symbol member changes =>
      h ((anyOf_eq _ _).trans (List.any_eq_true.2
        ⟨part, listed, (anyOf_eq _ _).trans (List.any_eq_true.2 ⟨symbol, member, changes⟩)⟩))).1.value_eq
      fun _ kept => frame_unchanged step fun changes => kept (changeable_of_changes changes) changes

theorem positive_sound (wellformed : ledger.Wellformed vars)
    (bounded : ∀ summand : Summand, Bounded size (weightOf w I ρ summand.term)) (h : 0 < ledger.total w I ρ size) :
    Scoped vars 0 ledger.positive ∧ Holds w I ρ unbound ledger.positive :=
  surplus_sound (spread_sound (f := fun summand => weightOf w I ρ summand.term) wellformed.constant.inScope
    fun summand member => ⟨(wellformed.summands summand member).inScope, rfl, bounded summand, nofun⟩) h

/-- The node's variables, and then for each send a message that it makes, if there is one. -/
theorem exists_representatives (origin : Int → Int) (ρ : Env) (vars : Nat) : ∃ τ : Env, (∀ i, i < vars → τ i = ρ i) ∧
    ∀ position : Nat, origin (τ (vars + position)) = position + 1 ∨ ∀ id, ¬origin id = position + 1 := by
  have each : ∀ position : Nat, ∃ id, origin id = position + 1 ∨ ∀ id, ¬origin id = position + 1 := fun position => by
    by_cases some : ∃ id, origin id = position + 1
    · exact some.imp fun _ made => .inl made
    · exact ⟨0, .inr (not_exists.1 some)⟩
  refine ⟨fun i => if i < vars then ρ i else Classical.choose (each (i - vars)), fun _ less => then_branch less,
    fun position => ?_⟩
  have later : ¬vars + position < vars := by omega
  have spec := Classical.choose_spec (each (vars + position - vars))
  simp only [else_branch later]
  generalize Classical.choose (each (vars + position - vars)) = id at spec
  rwa [Nat.add_sub_cancel_left] at spec

theorem Effect.Describes.increases {step : Effect} {origin member : Int → Int}
    (h : step.Describes w (I.during origin member) J σ) (wellformed : ledger.Wellformed vars)
    (numbered : ∀ send ∈ step.sends, send.2 < lengthOf step.sends)
    (shifted : ∀ i, i < vars → σ (step.own + 1 + i) = ρ i)
    (made : ∀ position : Nat, origin (σ (step.own + 1 + vars + position)) = position + 1 ∨ ∀ id, ¬origin id = position + 1)
    (before : ∀ summand : Summand, Bounded size (weightOf w (I.during origin member) ρ summand.term))
    (after : ∀ summand : Summand, Bounded size (weightOf w J ρ summand.term))
    (grows : ledger.total w (I.during origin member) ρ size < ledger.total w J ρ size) :
    Fact w (I.during origin member) (step.own + 1 + vars + lengthOf step.sends) σ
      (step.increases (step.own + 1 + vars) ledger) := by
  have more : step.own + 1 ≤ step.own + 1 + vars + lengthOf step.sends := by omega
  have named : ∀ send ∈ step.sends, step.own + 1 + vars + send.2 < step.own + 1 + vars + lengthOf step.sends :=
    fun send listed => Nat.add_lt_add_left (numbered send listed) _
  have inScope : ∀ {d : Nat} {e : Expr}, Scoped vars d e →
      Scoped (step.own + 1 + vars + lengthOf step.sends) d (step.change e) := fun {d e} given =>
    have renamed : Scoped (step.own + 1 + vars + lengthOf step.sends) d (rename (step.own + 1) e) :=
      given.subst (fun i less => show step.own + 1 + i < _ by omega) fun _ less => less
    ⟨renamed.mapApps fun _ _ _ _ => scoped_after more h.updates, renamed, ⟨⟩⟩
  have meaning : ∀ {d : Nat} {e : Expr} (β : Env), Scoped vars d e → value w (I.during origin member) σ β (step.change e) =
      value w J ρ β e - value w (I.during origin member) ρ β e := fun {d e} β given => by
    have renamed : ∀ K, value w K σ β (rename (step.own + 1) e) = value w K ρ β e :=
      fun K => value_subst.trans (given.value_eq shifted fun _ _ => rfl)
    show value w _ σ β (mapApps step.after (rename (step.own + 1) e)) + -1 * value w _ σ β (rename (step.own + 1) e) = _
    rw [value_mapApps h.after, renamed, renamed]
    omega
  have points : ∀ range, ∀ point ∈ step.points (step.own + 1 + vars) range,
      Scoped (step.own + 1 + vars + lengthOf step.sends) 0 point := fun range point listed => by
    cases range with
    | actors => cases List.mem_singleton.1 listed; exact show 0 < _ by omega
    | messages =>
      simp only [Effect.points, pick_eq, mapList_eq, filterList_eq] at listed
      rcases List.mem_append.1 listed with taken | sent
      · split at taken
        · cases List.mem_singleton.1 taken; exact show step.own < _ by omega
        · cases taken
      · obtain ⟨send, kept, rfl⟩ := List.mem_map.1 sent
        exact named send (List.mem_filter.1 kept).1
  have totals := spread_sound (w := w) (I := I.during origin member) (ρ := σ) (size := size)
    (term := fun summand => step.change summand.term)
    (points := fun summand => step.points (step.own + 1 + vars) summand.range)
    (f := fun summand x => weightOf w J ρ summand.term x - weightOf w (I.during origin member) ρ summand.term x)
    (inScope wellformed.constant.inScope)
    fun summand listed => ⟨inScope (wellformed.summands summand listed).inScope,
      funext fun _ => meaning _ (wellformed.summands summand listed).inScope, fun x differs => by
        by_cases zero : weightOf w J ρ summand.term x = 0
        · exact before summand x fun also => differs (by simp only [zero, also]; rfl)
        · exact after summand x zero, points summand.range⟩
  rw [meaning _ wellformed.constant.inScope, sumAll_sub] at totals
  have surplus := surplus_sound totals (by unfold Ledger.total at grows; omega)
  refine (h.enabled.mono more).and (.and ⟨surplus.1, surplus.2⟩
    (.and (.each fun send listed => ⟨?_, ?_⟩) (.each fun send listed => (h.sends send listed).mono more)))
  · exact ⟨⟨⟨named send listed, ⟨⟩⟩, ⟨⟩⟩, (scoped_madeBy Nat.zero_lt_one).negated, ⟨⟩⟩
  · exact holds_or.2 ((made send.2).imp holds_madeBy.2 fun none =>
      holds_or.2 (.inl (holds_all.2 fun id => holds_negated.2 fun holds => none id (holds_madeBy.1 holds))))

structure CheckedTally (p : Protocol) (graph : Graph) (node : Node) (tally : Tally) : Prop where
  wellformed : tally.ledger.Wellformed node.vars
  initial :
    refutation ⟨p, graph.get, 0, node.stage⟩ node.vars (initialFacts p [tally.ledger.positive]) tally.initial = true
  steps : ∀ cause ∈ causes p, relevant p tally.ledger.parts cause = true → ∃ derivation,
    checkIncrease ⟨p, graph.get, node.stage, node.stage⟩ node.vars tally.ledger (effect p cause) derivation = true

theorem checkTally_sound {graph : Graph} {node : Node} {tally : Tally} (h : checkTally p graph node tally = true) :
    CheckedTally p graph node tally := by
  unfold checkTally at h
  simp only [Bool.and_eq_true, allOf_iff, filterList_eq, anyOf_eq, List.any_eq_true] at h
  refine ⟨⟨within_of_wellformed h.1.1.1, fun summand member => within_of_wellformed (h.1.1.2 summand member)⟩, h.1.2,
    fun cause member relevant => ?_⟩
  have ⟨listed, _, _, checked⟩ := h.2 cause (List.mem_filter.2 ⟨member, relevant⟩)
  exact ⟨listed.2, checked⟩

end Hindsight.Internal
