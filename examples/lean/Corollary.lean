import Election
/-! A user's own results, from the theorem that `export-lean` writes for `examples/core/election.p`. -/

namespace Corollary
open Hindsight Election

/-- The actor is a node that has handled its `eInit`. -/
def Running (w : World) (s : State) (a : Int) : Prop :=
  w.machine a = machine.Node ∧ s.field field.Node__started a [] ≠ 0

def idOf (s : State) (a : Int) : Int := s.field field.Node_id a []
def leaderOf (s : State) (a : Int) : Int := s.field field.Node_leader a []

variable {w : World} {s : State}

/-- Two nodes with different ids that both know a leader know the same one. -/
theorem leader_unique (reachable : Reachable protocol w s) {a b : Int} (first : Running w s a)
    (second : Running w s b) (distinct : idOf s a ≠ idOf s b) (knowsA : leaderOf s a ≠ -1)
    (knowsB : leaderOf s b ≠ -1) : leaderOf s a = leaderOf s b := by
  have fromA := ((safe.agreement w s reachable a).resolve_left (· first.1)).resolve_left first.2
  have both := ((fromA b).resolve_left (· second.1)).resolve_left second.2
  simp only [idOf, leaderOf] at *
  omega

/-- If no two nodes share an id, one winner is all that any node knows of. -/
theorem winner_exists (reachable : Reachable protocol w s)
    (unique : ∀ a b, Running w s a → Running w s b → idOf s a = idOf s b → a = b) :
    ∃ winner, ∀ a, Running w s a → leaderOf s a = -1 ∨ leaderOf s a = winner := by
  by_cases known : ∃ b, Running w s b ∧ leaderOf s b ≠ -1
  · have ⟨b, second, knowsB⟩ := known
    refine ⟨leaderOf s b, fun a first => Classical.or_iff_not_imp_left.2 fun knowsA => ?_⟩
    by_cases same : idOf s a = idOf s b
    · rw [unique a b first second same]
    · exact leader_unique reachable first second same knowsA knowsB
  · exact ⟨-1, fun a first => .inl (Classical.byContradiction fun knows => known ⟨a, first, knows⟩)⟩

#print axioms leader_unique
#print axioms winner_exists

end Corollary
