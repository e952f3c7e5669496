import Hindsight.Internal.Obligation
import Hindsight.Internal.History
import Hindsight.Internal.RulesSound
/-! # Causal soundness: only a causally relevant step can make a node true -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {p : Protocol} {w : World} {s next final : State} {cause : Cause}

theorem effect_transition {position : Nat} {t : Transition} (h : p.transitions[position]? = some t) :
    effect p (.transition position) = .ofTransition p t := by
  rw [effect, lookup_eq, h]

theorem isEvent_iff {event : Event} {other : Option Event} : isEvent event other = true ↔ other = some event := by
  cases other with
  | none => exact ⟨nofun, nofun⟩
  | some _ => exact ⟨fun h => congrArg some (Nat.eq_of_beq_eq_true h).symm, fun h => by cases h; exact Nat.beq_refl _⟩

theorem changeable_of_changes {step : Effect} {symbol : Symbol} (h : step.changes symbol = true) :
    symbol.changeable = true := by
  rcases symbol with _ | _ | _ | (_ | _ | _ | _ | _ | _) | _ | _ | _ <;> first | rfl | exact h

/-- A step leaves alone every symbol that its cause does not change. -/
theorem frame_unchanged (step : Step p w s cause next) {symbol : Symbol} (h : ¬(effect p cause).changes symbol = true) :
    frame w next final symbol = frame w s final symbol := by
  funext a b
  cases step with
  | @lose id m =>
    rcases symbol with _ | _ | _ | (_ | _ | event | _ | _ | _) | _ | _ | _
    case query.lost =>
      have : event ≠ m.event := fun same => h (isEvent_iff.2 (congrArg some same.symm))
      simp only [frame, query_lost, List.mem_cons, Prod.mk.injEq, this, false_and, false_or]
    all_goals simp only [frame, State.query]
  | @act _ t actor arguments _ _ get _ _ receives _ sends =>
    rw [effect_transition get] at h
    rcases symbol with _ | _ | field | (event | event | _ | _ | _ | _) | _ | _ | _
    case field =>
      have : t.updates.find? (fun update => update.field == field) = none :=
        List.find?_eq_none.2 fun update member same => h <| (anyOf_eq _ _).trans <|
          List.any_eq_true.2 ⟨update, member, Nat.beq_eq ▸ beq_iff_eq.1 same⟩
      simp only [frame, State.updated, this]
    case query.sent =>
      have ⟨_, _, origins⟩ := origins_of_sends sends
      rcases origins.old a with same | ⟨position, send, get, made⟩
      · simp only [frame, State.query, same]
      · have ⟨_, fresh, new⟩ := origins.made position send a get made
        have : ¬send.event = event := fun same => h <| (anyOf_eq _ _).trans <|
          List.any_eq_true.2 ⟨(send, position), List.mk_mem_zipIdx_iff_getElem?.2 get, Nat.beq_eq ▸ same⟩
        simp only [frame, State.query, fresh, new, Send.message]
        exact else_branch this
    case query.handled =>
      have other : t.consumes ≠ some event := fun same => h (isEvent_iff.2 same)
      generalize t.consumes = consumes at receives other
      cases receives with
      | nothing => simp only [frame, query_handled, List.nil_append]
      | @message _ m =>
        have : event ≠ m.event := fun same => other (congrArg some same.symm)
        simp only [frame, query_handled, List.singleton_append, List.mem_cons, Prod.mk.injEq, this, false_and, false_or]
    all_goals simp only [frame, State.query]

theorem untouched (step : Step p w s cause next) {literal : Expr} {ρ β : Env}
    (h : ¬(effect p cause).touches literal = true) :
    Holds w (frame w next final) ρ β literal ↔ Holds w (frame w s final) ρ β literal := by
  have := (uses_of_symbols (P := fun symbol => ¬(effect p cause).changes symbol = true)
    fun symbol member changes => h ((anyOf_eq _ _).trans (List.any_eq_true.2 ⟨symbol, member, changes⟩))).1
  exact this.holds_iff fun _ kept => frame_unchanged step fun changes => kept (changeable_of_changes changes) changes

/-- With the values `ρ`, the step makes the node true: its literals hold after the step, and one that
the step touches was false before. The state before is then in the node's predecessor for this cause. -/
structure Enters (p : Protocol) (w : World) (final s : State) (cause : Cause) (next : State) (node : Node) (ρ : Env) :
    Prop where
  step : Step p w s cause next
  after : ∀ literal ∈ node.literals, Holds w (frame w next final) ρ unbound literal
  before : ∃ literal ∈ node.literals,
    (effect p cause).touches literal = true ∧ ¬Holds w (frame w s final) ρ unbound literal

theorem Enters.relevant {node : Node} {ρ : Env} (h : Enters p w final s cause next node ρ) :
    relevant p node.literals cause = true :=
  (anyOf_eq _ _).trans (List.any_eq_true.2 (h.before.imp fun _ found => ⟨found.1, found.2.1⟩))

end Internal
open Internal

variable {p : Protocol} {w : World} {final : State}

/-- **Causal soundness.** A run that reaches one of some nodes either started in one, or passed through a
causally relevant predecessor of one, at a point where none held yet. `final` gives the log. -/
theorem causal_soundness (nodes : Node → Prop) {first last : State} (run : Leads p w first last)
    (reached : ∃ node, nodes node ∧ node.Describes w (frame w last final)) :
    (∃ node, nodes node ∧ node.Describes w (frame w first final)) ∨
      ∃ s cause next node ρ, Leads p w first s ∧ Leads p w next last ∧ nodes node ∧
        relevant p node.literals cause = true ∧ Enters p w final s cause next node ρ ∧
        ∀ other, nodes other → ¬other.Describes w (frame w s final) := by
  induction run with
  | here => exact .inl reached
  | @step s next cause run step ih =>
    by_cases earlier : ∃ node, nodes node ∧ node.Describes w (frame w s final)
    · exact (ih earlier).imp_right fun ⟨a, cause, b, node, ρ, before, after, rest⟩ =>
        ⟨a, cause, b, node, ρ, before, after.step step, rest⟩
    · have ⟨node, member, ρ, holds⟩ := reached
      have ⟨literal, fails⟩ := Classical.not_forall.1 fun all => earlier ⟨node, member, ρ, all⟩
      have ⟨listed, fails⟩ := Classical.not_imp.1 fails
      have enters : Enters p w final s cause next node ρ := ⟨step, holds, literal, listed,
        Classical.byContradiction fun h => fails ((untouched step h).1 (holds literal listed)), fails⟩
      exact .inr ⟨s, cause, next, node, ρ, run, .here, member, enters.relevant, enters,
        fun other member holds => earlier ⟨other, member, holds⟩⟩

end Hindsight
