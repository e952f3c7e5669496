import Hindsight.Internal.TallySound
/-! # No node of a checked graph holds at any point of any run -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {p : Protocol} {graph : Graph} {w : World} {s final : State} {I : Frame} {node : Node}

theorem checkNodes_zero : checkNodes p graph 0 = true := rfl

/-- Lets an export check each node in a lemma of its own. -/
theorem checkNodes_succ {count : Nat} (before : checkNodes p graph count = true)
    (last : checkNode p graph count = true) : checkNodes p graph (count + 1) = true :=
  Bool.and_eq_true_iff.2 ⟨before, last⟩

theorem checkNode_of_checkNodes {id : Nat} : ∀ {count : Nat}, checkNodes p graph count = true → id < count →
    checkNode p graph id = true
  | count + 1, h, less => by
    have ⟨before, last⟩ := Bool.and_eq_true_iff.1 h
    rcases Nat.lt_succ_iff_lt_or_eq.1 less with less | rfl
    · exact checkNode_of_checkNodes before less
    · exact last

theorem covers_sound {c : Context} {cause : Cause} {causes : List Cause} {listed : List (Cause × Derivation)}
    (h : covers c node causes listed = true) (member : cause ∈ causes) :
    ∃ derivation, checkPredecessor c node cause derivation = true := by
  fun_induction covers c node causes listed with
  | case1 => cases member
  | case2 _ _ _ derivation _ ih =>
    simp only [Bool.and_eq_true] at h
    rcases List.mem_cons.1 member with rfl | later
    · exact ⟨derivation, h.1.2⟩
    · exact ih h.2 later
  | case3 => cases h

structure Checked (p : Protocol) (graph : Graph) (node : Node) : Prop where
  literals : ∀ literal ∈ node.literals, Within .node node.vars 0 literal
  initial : refutation ⟨p, graph.get, 0, node.stage⟩ node.vars (initialFacts p node.literals) node.initial = true
  predecessors : ∀ cause ∈ causes p, relevant p node.literals cause = true →
    ∃ derivation, checkPredecessor ⟨p, graph.get, node.stage + 1, node.stage⟩ node cause derivation = true
  tally : ∀ tally, node.tally = some tally → CheckedTally p graph node tally

theorem checked_of_get {id : Nat} (h : checkNodes p graph graph.size = true) (found : graph.get id = some node) :
    Checked p graph node := by
  obtain ⟨less, ⟨⟩⟩ := pick_eq_some found
  have h := checkNode_of_checkNodes h (Nat.le_of_ble_eq_true less)
  unfold checkNode checkStart at h
  simp only [Bool.and_eq_true, allOf_iff, filterList_eq] at h
  exact ⟨fun literal member => within_of_wellformed (h.1.1.1 literal member), h.1.1.2,
    fun _ member relevant => covers_sound h.2 (List.mem_filter.2 ⟨member, relevant⟩),
    fun _ is => checkTally_sound (by have passes := h.1.2; rwa [is] at passes)⟩

/-- Every message's event is declared, so the checker's list of causes misses no step. -/
theorem event_declared (wellformed : WellformedProtocol p) (h : Reachable p w s) :
    ∀ m ∈ s.sent, m.event < p.events.length := by
  induction h with
  | initial start => rw [start.quiet.1]; exact nofun
  | step _ step ih =>
    cases step with
    | lose => exact ih
    | act get _ _ _ _ sends =>
      obtain ⟨made, _, exactly, rfl⟩ := sends
      refine List.forall_mem_append.2 ⟨ih, List.forall_mem_map.2 fun source listed => ?_⟩
      exact ((wellformed.transitions _ (List.mem_of_getElem? get)).sends _
        (List.mem_of_getElem? ((exactly _ _ _).1 listed).1)).event

theorem mem_causes {cause : Cause} {next : State} (wellformed : WellformedProtocol p) (reachable : Reachable p w s)
    (step : Step p w s cause next) : cause ∈ causes p := by
  simp only [causes, mapList_eq, lengthOf_eq]
  cases step with
  | act get =>
    have ⟨less, _⟩ := List.getElem?_eq_some_iff.1 get
    exact List.mem_append_left _ (List.mem_map_of_mem (List.mem_range.2 less))
  | lose pending =>
    have ⟨_, _, get⟩ := entry_eq_some.1 pending.1
    exact List.mem_append_right _ <| List.mem_map_of_mem <| List.mem_range.2 <|
      event_declared wellformed reachable _ (List.mem_of_getElem? get)

/-- No node of a stage below `stage` holds at the point `s` of a run that ends in `final`. -/
def Avoids (graph : Graph) (stage : Nat) (w : World) (s final : State) : Prop :=
  ∀ id node, graph.get id = some node → node.stage < stage → ¬node.Describes w (frame w s final)

/-- No tally of a stage below `stage` is positive there. -/
def Balances (graph : Graph) (stage : Nat) (w : World) (s final : State) : Prop :=
  ∀ id node tally, graph.get id = some node → node.tally = some tally → node.stage < stage →
    ∀ ρ, tally.ledger.total w (frame w s final) ρ (extent w final) ≤ 0

theorem context_sound {entailBelow unrealizableBelow : Nat} (wellformed : WellformedProtocol p)
    (checked : checkNodes p graph graph.size = true) (reachable : Reachable p w s) (logged : Precedes s final)
    (agree : Agree .node I (frame w s final)) (now : Avoids graph entailBelow w s final)
    (atEnd : Avoids graph unrealizableBelow w final final) (balances : Balances graph entailBelow w s final) :
    Context.Sound ⟨p, graph.get, entailBelow, unrealizableBelow⟩ w I where
  machine x := by rw [agree .machine rfl]; rfl
  typed machine member := have ⟨_, start, _⟩ := reachable_iff.1 reachable; (start.actors machine member).1
  axioms formula member := by
    have ⟨first, start, _⟩ := reachable_iff.1 reachable
    have within := wellformed.axioms formula member
    refine ⟨within.inScope, fun ρ => (within.holds_iff (fun symbol has => ?_) nofun nofun).2
      ((holds_ofFormula [] formula).2 (start.axioms formula member))⟩
    cases symbol <;> first | exact agree _ rfl | exact absurd has Bool.false_ne_true
  sent event id _ := by
    rw [agree _ rfl, agree (.query (.sent event)) rfl]
    exact fun h => sent_ne_zero.2 (sent_of_handled reachable (handled_ne_zero.1 h))
  logged event id _ := by
    rw [agree _ rfl, agree (.logged event) rfl]
    exact fun h => sent_ne_zero.2 ((sent_ne_zero.1 h).imp fun m found => ⟨logged id m found.1, found.2⟩)
  nodes _ _ found literal member := ((checked_of_get checked found).literals literal member).inScope
  entail id node found stage := fun ⟨ρ, holds⟩ => now id node found stage ⟨ρ, fun literal member =>
    (((checked_of_get checked found).literals literal member).holds_iff agree (fun _ _ => rfl) fun _ _ => rfl).1
      (holds literal member)⟩
  unrealizable id node found stage history := fun ⟨ρ, holds⟩ => atEnd id node found stage ⟨ρ, fun literal member => by
    refine (((history literal member).and ((checked_of_get checked found).literals literal member).uses).holds_iff
      fun symbol ⟨kept, has⟩ => ?_).1 (holds literal member)
    rcases symbol with _ | _ | _ | (_ | _ | _ | _ | _ | _) | _ | _ | _ <;>
      first | exact (kept rfl).elim | exact absurd has Bool.false_ne_true | exact agree _ rfl⟩
  tallies id node tally found is stage :=
    have wellformed := ((checked_of_get checked found).tally tally is).wellformed
    ⟨wellformed, extent w final, fun ρ => ⟨fun summand _ => summand_bounded logged agree summand,
      wellformed.total_eq agree ▸ balances id node tally found is stage ρ⟩⟩

/-- A total that is not positive at first, and that no step increases, is never positive. -/
theorem tally_balanced {id : Nat} {tally : Tally} {ρ : Env} (wellformed : WellformedProtocol p)
    (checked : checkNodes p graph graph.size = true) (found : graph.get id = some node) (is : node.tally = some tally)
    (earlier : ∀ {s : State}, Reachable p w s → Leads p w s final →
      Avoids graph node.stage w s final ∧ Balances graph node.stage w s final)
    (complete : Reachable p w final) (reachable : Reachable p w s) (future : Leads p w s final) :
    tally.ledger.total w (frame w s final) ρ (extent w final) ≤ 0 := by
  have valid := (checked_of_get checked found).tally tally is
  have atEnd := (earlier complete .here).1
  induction reachable with
  | initial start =>
    refine Int.not_lt.1 fun positive => ?_
    have fact := positive_sound valid.wellformed (summand_bounded future.precedes fun _ _ => rfl) positive
    exact refutation_sound
      (context_sound wellformed checked (.initial start) future.precedes (fun _ _ => rfl)
        (fun _ _ _ less => absurd less (Nat.not_lt_zero _)) atEnd fun _ _ _ _ _ less => absurd less (Nat.not_lt_zero _))
      valid.initial
      (initialFacts_sound (node := { node with literals := [tally.ledger.positive] }) wellformed start
        (List.forall_mem_singleton.2 fact.1) (List.forall_mem_singleton.2 fact.2))
  | @step s next cause reachable step ih =>
    have rest := (Leads.here.step step).trans future
    refine Int.le_trans ?_ (ih rest)
    by_cases touched : relevant p tally.ledger.parts cause = true
    case neg => exact Int.le_of_eq (total_untouched step touched)
    refine Int.not_lt.1 fun grows => ?_
    have ⟨derivation, passes⟩ := valid.steps cause (mem_causes wellformed reachable step) touched
    have ⟨numbered, refuted⟩ := Bool.and_eq_true_iff.1 passes
    have ⟨origin, member, each⟩ := effect_describes wellformed reachable step future.precedes
    have ⟨τ, kept, made⟩ := exists_representatives origin ρ node.vars
    have ⟨σ, shifted, describes⟩ := each τ
    exact refutation_sound
      (context_sound wellformed checked reachable rest.precedes agree_during (earlier reachable rest).1 atEnd
        (earlier reachable rest).2)
      refuted
      (describes.increases (ρ := ρ) valid.wellformed
        (fun send listed => Nat.le_of_ble_eq_true (allOf_iff.1 numbered send listed))
        (fun i less => (shifted i).trans (kept i less))
        (fun position => by rw [Nat.add_assoc _ node.vars, shifted]; exact made position)
        (summand_bounded rest.precedes agree_during) (summand_bounded future.precedes agree_during)
        (by rwa [valid.wellformed.total_eq agree_during, valid.wellformed.total_eq (J := frame w next final) agree_during]))

/-- The tallies of a stage rest only on the stages below it. -/
theorem tallies_sound {stage : Nat} (wellformed : WellformedProtocol p) (checked : checkNodes p graph graph.size = true)
    (avoids : ∀ {s final : State}, Reachable p w s → Leads p w s final → Avoids graph stage w s final) (below : Nat)
    (low : below ≤ stage + 1) (reachable : Reachable p w s) (future : Leads p w s final) :
    Balances graph below w s final := by
  induction below generalizing s with
  | zero => exact fun _ _ _ _ _ less => absurd less (Nat.not_lt_zero _)
  | succ below ih =>
    have ⟨first, start, past⟩ := reachable_iff.1 reachable
    exact fun id node tally found is less ρ => tally_balanced wellformed checked found is
      (fun reachable future => ⟨fun id other found lower => avoids reachable future id other found (by omega),
        fun id other tally found is lower => ih (by omega) reachable future id other tally found is (by omega)⟩)
      (reachable_iff.2 ⟨first, start, past.trans future⟩) reachable future

/-- By induction on the stage. The first point at which a node holds is initial or follows a causally
relevant step, and the certificate refutes both. -/
theorem graph_sound (wellformed : WellformedProtocol p) (checked : checkNodes p graph graph.size = true) (stage : Nat) :
    ∀ {s final : State}, Reachable p w s → Leads p w s final → Avoids graph stage w s final := by
  induction stage with
  | zero => exact fun _ _ _ _ _ less => absurd less (Nat.not_lt_zero _)
  | succ stage ih =>
    intro s final reachable future id node found less holds
    have ⟨first, start, past⟩ := reachable_iff.1 reachable
    have atEnd : ∀ {below : Nat}, below < stage + 1 → Avoids graph below w final final :=
      fun low id node found lower =>
        ih (reachable_iff.2 ⟨first, start, past.trans future⟩) .here id node found (by omega)
    rcases causal_soundness (fun node => ∃ id, graph.get id = some node ∧ node.stage < stage + 1) past
      ⟨node, ⟨id, found, less⟩, holds⟩ with
      ⟨node, ⟨_, found, less⟩, ρ, holds⟩ |
      ⟨s, cause, next, node, ρ, before, after, ⟨_, found, less⟩, relevant, enters, none⟩
    · have valid := checked_of_get checked found
      exact refutation_sound
        (context_sound wellformed checked (.initial start) (past.trans future).precedes (fun _ _ => rfl)
          (fun _ _ _ less => absurd less (Nat.not_lt_zero _)) (atEnd less)
          fun _ _ _ _ _ less => absurd less (Nat.not_lt_zero _))
        valid.initial
        (initialFacts_sound wellformed start (fun literal member => (valid.literals literal member).inScope) holds)
    · have valid := checked_of_get checked found
      have reachable := reachable_iff.2 ⟨first, start, before⟩
      have rest := after.trans future
      have ⟨derivation, refuted⟩ := valid.predecessors cause (mem_causes wellformed reachable enters.step) relevant
      have ⟨origin, member, each⟩ := effect_describes wellformed reachable enters.step rest.precedes
      have ⟨σ, shifted, describes⟩ := each ρ
      have same : ∀ {literal : Expr} {I : Frame}, literal ∈ node.literals →
          (Holds w (I.during origin member) ρ unbound literal ↔ Holds w I ρ unbound literal) :=
        fun listed => (valid.literals _ listed).holds_iff agree_during (fun _ _ => rfl) fun _ _ => rfl
      exact refutation_sound
        (context_sound wellformed checked reachable ((Leads.here.step enters.step).trans rest).precedes agree_during
          (fun id other found lower => none other ⟨id, found, by omega⟩) (atEnd less)
          (tallies_sound wellformed checked ih _ less reachable ((Leads.here.step enters.step).trans rest)))
        refuted
        (describes.facts shifted (fun literal listed => (valid.literals literal listed).inScope)
          (fun literal listed => (same listed).2 (enters.after literal listed))
          (enters.before.imp fun _ ⟨listed, touched, fails⟩ => ⟨listed, touched, fun h => fails ((same listed).1 h)⟩))

theorem claim_sound {property : Formula} {derivation : Derivation} (wellformed : WellformedProtocol p)
    (checked : checkNodes p graph graph.size = true) (h : checkClaim p graph property derivation = true) :
    Safe p property := fun w s reachable => Classical.byContradiction fun violated => by
  unfold checkClaim wellformedProperty at h
  have ⟨inScope, refuted⟩ := Bool.and_eq_true_iff.1 h
  have avoids := graph_sound wellformed checked allStages reachable .here
  have inScope := (within_of_wellformed inScope).inScope
  refine refutation_sound (ρ := envOf [])
    (context_sound wellformed checked reachable (fun _ _ found => found) (fun _ _ => rfl) avoids avoids
      (tallies_sound wellformed checked (graph_sound wellformed checked allStages) _ (Nat.le_succ _) reachable .here))
    refuted
    ⟨inScope.negated, holds_negated.2 fun holds => violated ((holds_ofFormula [] property).1 ?_)⟩
  rw [Holds, inScope.closed _ unbound]
  exact holds

end Hindsight.Internal
