import Hindsight.Internal.GraphSound
import Hindsight.Internal.RunnerSound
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

/-- Lets the properties of an export share the lemmas about the protocol and the nodes. -/
theorem Internal.check_of_parts {p : Protocol} {graph : Graph} {property : Formula} {derivation : Derivation}
    (protocol : wellformedProtocol p = true) (nodes : checkNodes p graph graph.size = true)
    (claim : checkClaim p graph property derivation = true) : check p property ⟨graph, derivation⟩ = true := by
  simp only [check, protocol, nodes, claim, Bool.and_self]

end Hindsight
