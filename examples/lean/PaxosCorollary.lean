import Paxos
/-! A user's own results, from the typed theorems that `export-lean` writes for `paxos.json`, beside this file. -/

namespace PaxosCorollary
open Hindsight Paxos.Typed

variable {w : World} {s : State}

/-- Some proposer has decided the value, with a ballot no higher than this one. -/
def DecidedBy (w : World) (s : State) (limit value : Int) : Prop :=
  ∃ p : Proposer w, p.state s = Proposer.Decided ∧ ballot w p.ref ≤ limit ∧ p.value s = value

/-- What an acceptor last accepted is what has been decided, if it was decided at that ballot or before. -/
theorem accepts_only_the_decision (run : Reached w s) (a : Acceptor w) {value : Int}
    (decided : DecidedBy w s (a.lastBallot s) value) : a.lastValue s = value :=
  have ⟨p, done, early, same⟩ := decided
  (invariant.node_24 run a p done early).trans same

/-- So all such acceptors hold one value, even if they follow different proposers. -/
theorem acceptors_agree (run : Reached w s) (a b : Acceptor w) {x y : Int}
    (first : DecidedBy w s (a.lastBallot s) x) (second : DecidedBy w s (b.lastBallot s) y) :
    a.lastValue s = b.lastValue s := by
  rw [accepts_only_the_decision run a first, accepts_only_the_decision run b second]
  obtain ⟨p, pDecided, _, rfl⟩ := first
  obtain ⟨q, qDecided, _, rfl⟩ := second
  exact holds.agreement run p q pDecided qDecided

#print axioms accepts_only_the_decision
#print axioms acceptors_agree

end PaxosCorollary
