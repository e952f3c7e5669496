import Hindsight.Internal.GraphSound
/-! # Lemmas of a good size: several for a large node, and one for several small nodes -/
set_option autoImplicit false

namespace Hindsight.Internal

noncomputable section

def sameCauses : List Cause → List (Cause × Derivation) → Bool
  | [], [] => true
  | cause :: causes, (listed, _) :: rest => sameCause cause listed && sameCauses causes rest
  | _, _ => false

/-- All of `checkNode` but the predecessors' derivations. -/
@[irreducible] def checkOutline (p : Protocol) (graph : Graph) (id : Nat) : Bool :=
  let node := graph.node id
  checkStart p graph node && sameCauses (filterList (relevant p node.literals) (causes p)) node.predecessors

@[irreducible] def checkPart (p : Protocol) (graph : Graph) (id : Nat) (part : List (Cause × Derivation)) : Bool :=
  let node := graph.node id
  part.all fun each => checkPredecessor ⟨p, graph.get, Nat.succ node.stage, node.stage⟩ node each.1 each.2

/-- The `count` nodes from `first`. -/
@[irreducible] def checkRange (p : Protocol) (graph : Graph) (first count : Nat) : Bool :=
  Nat.rec true (fun later before => pick before (force (Nat.add first later) (checkNode p graph)) false) count

end

variable {p : Protocol} {graph : Graph} {id : Nat}

theorem checkNodes_add {first : Nat} (before : checkNodes p graph first = true) (count : Nat)
    (h : checkRange p graph first count = true) : checkNodes p graph (first + count) = true := by
  unfold checkRange at h
  induction count with
  | zero => exact before
  | succ count ih =>
    have ⟨earlier, last⟩ := pick_and.1 h
    exact checkNodes_succ (ih earlier) ((force_eq _ _).symm.trans last)

theorem checkPart_split (count : Nat) {part : List (Cause × Derivation)}
    (first : checkPart p graph id (part.take count) = true) (rest : checkPart p graph id (part.drop count) = true) :
    checkPart p graph id part = true := by
  rw [← List.take_append_drop count part]
  unfold checkPart at *
  exact List.all_append.trans (Bool.and_eq_true_iff.2 ⟨first, rest⟩)

theorem eq_of_sameCause : ∀ {a b : Cause}, sameCause a b = true → a = b
  | .transition _, .transition _, h | .loss _, .loss _, h => congrArg _ (Nat.eq_of_beq_eq_true h)

theorem covers_of_parts {c : Context} {node : Node} : ∀ {causes : List Cause} {listed : List (Cause × Derivation)},
    sameCauses causes listed = true → (∀ each ∈ listed, checkPredecessor c node each.1 each.2 = true) →
    covers c node causes listed = true
  | [], [], _, _ => rfl
  | _ :: _, (_, _) :: _, same, refuted => by
    have ⟨here, later⟩ := Bool.and_eq_true_iff.1 same
    have ⟨first, rest⟩ := List.forall_mem_cons.1 refuted
    cases eq_of_sameCause here
    exact Bool.and_eq_true_iff.2 ⟨Bool.and_eq_true_iff.2 ⟨here, first⟩, covers_of_parts later rest⟩

theorem checkNode_of_parts (outline : checkOutline p graph id = true)
    (parts : checkPart p graph id (graph.node id).predecessors = true) : checkNode p graph id = true := by
  unfold checkOutline at outline
  unfold checkPart at parts
  unfold checkNode
  have ⟨start, same⟩ := Bool.and_eq_true_iff.1 outline
  exact Bool.and_eq_true_iff.2 ⟨start, covers_of_parts same (List.all_eq_true.1 parts)⟩

end Hindsight.Internal
