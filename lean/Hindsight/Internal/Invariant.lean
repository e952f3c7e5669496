import Hindsight.Internal.GraphSound
import Hindsight.Internal.Paths
/-! # A node as an invariant of reachable states -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- Every reachable state is the end of a run, where the log is the messages sent. -/
def atEnd : Symbol → Symbol
  | .logged event => .query (.sent event)
  | other => other

/-- Each literal of the node is among the formulas. -/
@[irreducible] noncomputable def restates (graph : Graph) (id : Nat) (formulas : List Formula) : Bool :=
  (graph.get id).any fun node => allOf (fun literal =>
    anyOf (fun formula => (literal.mapApps fun symbol => .app (atEnd symbol)).same (ofFormula formula)) formulas)
    node.literals

/-- In no reachable state do all the formulas hold, whatever the variables are. -/
def Never (p : Protocol) (formulas : List Formula) : Prop :=
  ∀ {w s}, Reachable p w s → ∀ vars, ¬Unfold.formula (.and formulas) w s vars []

theorem never_sound {p : Protocol} {graph : Graph} {formulas : List Formula} (wellformed : wellformedProtocol p = true)
    (checked : checkNodes p graph graph.size = true) (id : Nat) (h : restates graph id formulas = true) :
    Never p formulas := fun {w s} reachable vars holds => by
  unfold restates at h
  rw [Unfold.formula_eq] at holds
  cases found : graph.get id with
  | none => rw [found] at h; cases h
  | some node =>
    rw [found, Option.any_some] at h
    refine graph_sound (wellformedProtocol_sound wellformed) checked _ reachable .here id node found (Nat.lt_succ_self _)
      ⟨envOf vars, fun literal member => ?_⟩
    have ⟨formula, listed, same⟩ := List.any_eq_true.1 (anyOf_eq _ _ ▸ allOf_iff.1 h literal member)
    have holds := (holds_ofFormula [] formula).2 (all_iff.1 holds formula listed)
    rw [Holds, ← eq_of_same same, value_mapApps (J := frame w s s) fun symbol _ _ _ => by cases symbol <;> rfl,
      ((checked_of_get checked found).literals literal member).inScope.closed _ unbound] at holds
    exact holds

end Hindsight.Internal
