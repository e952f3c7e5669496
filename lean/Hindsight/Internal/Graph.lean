import Hindsight.Internal.Obligation
/-! # The whole check: every node, then the claim -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- The nodes 0 to `size - 1`. -/
structure Graph where
  size : Nat
  node : Nat → Node

noncomputable section

def Graph.get (graph : Graph) (id : Nat) : Option Node :=
  pick (Nat.ble (Nat.succ id) graph.size) (some (graph.node id)) none

def sameCause : Cause → Cause → Bool
  | .transition a, .transition b | .loss a, .loss b => Nat.beq a b
  | _, _ => false

def checkPredecessor (c : Context) (node : Node) (cause : Cause) (derivation : Derivation) : Bool :=
  refutation c (Nat.add (Nat.succ (effect c.protocol cause).own) node.vars)
    ((effect c.protocol cause).facts node.literals) derivation

/-- The certificate lists exactly these causes, and refutes each one's predecessor. -/
def covers (c : Context) (node : Node) : List Cause → List (Cause × Derivation) → Bool
  | [], [] => true
  | cause :: causes, (listed, derivation) :: rest =>
    sameCause cause listed && checkPredecessor c node cause derivation && covers c node causes rest
  | _, _ => false

def checkIncrease (c : Context) (vars : Nat) (ledger : Ledger) (step : Effect) (derivation : Derivation) : Bool :=
  allOf (fun send => Nat.ble (Nat.succ send.2) (lengthOf step.sends)) step.sends &&
    refutation c (Nat.add (Nat.add (Nat.succ step.own) vars) (lengthOf step.sends))
      (step.increases (Nat.add (Nat.succ step.own) vars) ledger) derivation

/-- The total is not positive at first, and no step increases it. Only earlier stages may be used to show that. -/
def checkTally (p : Protocol) (graph : Graph) (node : Node) (tally : Tally) : Bool :=
  tally.ledger.constant.wellformed p .node node.vars 0 &&
    allOf (fun summand => summand.term.wellformed p .node node.vars 1) tally.ledger.summands &&
    refutation ⟨p, graph.get, 0, node.stage⟩ node.vars (initialFacts p [tally.ledger.positive]) tally.initial &&
    allOf (fun cause => anyOf (fun listed => sameCause cause listed.1 &&
        checkIncrease ⟨p, graph.get, node.stage, node.stage⟩ node.vars tally.ledger (effect p cause) listed.2)
      tally.predecessors) (filterList (relevant p tally.ledger.parts) (causes p))

/-- All of a node but its predecessors. -/
def checkStart (p : Protocol) (graph : Graph) (node : Node) : Bool :=
  allOf (fun literal => literal.wellformed p .node node.vars 0) node.literals &&
    refutation ⟨p, graph.get, 0, node.stage⟩ node.vars (initialFacts p node.literals) node.initial &&
    Option.rec true (checkTally p graph node) node.tally

/-- Irreducible, like the other checks that an export evaluates, so that when the kernel rejects one the
elaborator does not evaluate it again to explain why. -/
@[irreducible] def checkNode (p : Protocol) (graph : Graph) (id : Nat) : Bool :=
  let node := graph.node id
  checkStart p graph node &&
    covers ⟨p, graph.get, Nat.succ node.stage, node.stage⟩ node (filterList (relevant p node.literals) (causes p))
      node.predecessors

/-- The nodes below `count` pass. -/
def checkNodes (p : Protocol) (graph : Graph) : (count : Nat) → Bool
  | 0 => true
  | count + 1 => checkNodes p graph count && checkNode p graph count

/-- Above every stage that a certificate can name. -/
def allStages : Nat := 4294967296

/-- The nodes cover the negated property. -/
@[irreducible] def checkClaim (p : Protocol) (graph : Graph) (property : Formula) (derivation : Derivation) : Bool :=
  wellformedProperty p property &&
    refutation ⟨p, graph.get, allStages, allStages⟩ 0 (ofFormula property).negated derivation

end

end Hindsight.Internal
