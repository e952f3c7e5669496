import Hindsight.Internal.GraphSound
import Hindsight.Internal.RunnerSound
import Hindsight.Internal.Unfold
/-! # The checker, and why its answers can be believed -/
set_option autoImplicit false

namespace Hindsight
open Internal

/-- A graph of unreachable nodes, and a derivation that covers the negated property by them. -/
structure Certificate where
  graph : Graph
  derivation : Derivation

/-- Replays a certificate that the property is safe. -/
noncomputable def check (p : Protocol) (property : Formula) (c : Certificate) : Bool :=
  wellformedProtocol p && checkNodes p c.graph c.graph.size && checkClaim p c.graph property c.derivation

theorem check_sound {p : Protocol} {property : Formula} {c : Certificate} (h : check p property c = true) :
    Safe p property := by
  simp only [check, Bool.and_eq_true] at h
  exact claim_sound (wellformedProtocol_sound h.1.1) h.1.2 h.2

/-- Executes a counterexample. -/
noncomputable def refutes (p : Protocol) (property : Formula) (run : Run) : Bool := violates p property run

theorem refutes_sound {p : Protocol} {property : Formula} {run : Run} (h : refutes p property run = true) :
    ¬Safe p property := violates_sound h

/-- A run, and what is to be true or false at its end. -/
structure Typed.Witness where
  run : Run
  goal : Formula := .and []
  truth : Bool := true

/-- Some state of a world with the witness's actors is reachable, and is as the witness says. -/
def Typed.Witness.Reached (witness : Typed.Witness) (p : Protocol) : Prop :=
  ∃ w s, w.actors = witness.run.population.actors ∧ Reachable p w s ∧
    bif witness.truth then witness.goal.Holds w s [] [] else ¬witness.goal.Holds w s [] []

/-- Executes the runs. -/
@[irreducible] noncomputable def Typed.executes (p : Protocol) (witnesses : List Typed.Witness) : Bool :=
  witnesses.all fun witness => (witness.run.last p).any (·.verdict [] witness.goal == some witness.truth)

theorem Typed.executes_sound {p : Protocol} {witnesses : List Typed.Witness} (h : Typed.executes p witnesses = true) :
    ∀ witness ∈ witnesses, witness.Reached p := fun witness listed => by
  unfold Typed.executes at h
  have ⟨s, reachable, ends⟩ := last_sound (List.all_eq_true.1 h witness listed)
  refine ⟨witness.run.population.world, s, rfl, reachable, ?_⟩
  cases truth : witness.truth <;> rw [truth] at ends
  · exact fun holds => Bool.false_ne_true (ends.1 holds)
  · exact ends.2 rfl

theorem Internal.refuted_of_reached {p : Protocol} {property : Formula} {run : Run}
    (h : Typed.Witness.Reached ⟨run, property, false⟩ p) : ¬Safe p property :=
  fun safe => have ⟨w, s, _, reachable, fails⟩ := h; fails (safe w s reachable)

/-- A witness's theorem, in an export's own words. -/
theorem Internal.reached_as {p : Protocol} {witness : Typed.Witness} {R Q : World → State → Prop}
    (h : witness.Reached p) (runs : ∀ {w s}, R w s ↔ Reachable p w s)
    (reads : ∀ w s,
      (bif witness.truth then Unfold.formula witness.goal w s [] [] else ¬Unfold.formula witness.goal w s [] []) ↔ Q w s) :
    ∃ w s, w.actors = witness.run.population.actors ∧ R w s ∧ Q w s :=
  have ⟨w, s, actors, reachable, ends⟩ := h
  ⟨w, s, actors, runs.2 reachable, (reads w s).1 (by rw [Unfold.formula_eq]; exact ends)⟩

/-- Lets the properties of an export share the lemmas about the protocol and the nodes. -/
theorem Internal.check_of_parts {p : Protocol} {graph : Graph} {property : Formula} {derivation : Derivation}
    (protocol : wellformedProtocol p = true) (nodes : checkNodes p graph graph.size = true)
    (claim : checkClaim p graph property derivation = true) : check p property ⟨graph, derivation⟩ = true := by
  simp only [check, protocol, nodes, claim, Bool.and_self]

end Hindsight
