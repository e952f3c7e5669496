import Hindsight.Internal.Translate
import Hindsight.Internal.ExprSound
/-! # A point of a run as a frame, in which a translated formula means what the formula does -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- The symbols at the point `s` of a run that ends in `final`, whose messages are the log. -/
noncomputable def frame (w : World) (s final : State) : Frame
  | .machine, actor, _ => w.machine actor
  | .pure function, _, arguments => w.pure function (unpack arguments)
  | .field field, actor, keys => s.field field actor (unpack keys)
  | .query (.sent event), id, _ => s.query (.sent event) id
  | .query (.handled event), id, _ => s.query (.handled event) id
  | .query (.lost event), id, _ => s.query (.lost event) id
  | .query .sender, id, _ => final.query .sender id
  | .query .target, id, _ => final.query .target id
  | .query (.payload event part), id, _ => final.query (.payload event part) id
  | .logged event, id, _ => final.query (.sent event) id
  | .origin, _, _ => 0
  | .member, _, _ => 0

def envOf (values : List Int) : Env := fun index => values.getD index 0

theorem push_envOf (x : Int) (values : List Int) : push x (envOf values) = envOf (x :: values) := by
  funext index
  cases index
  · exact List.getD_cons_zero.symm
  · exact List.getD_cons_succ.symm

variable {w : World} {s : State} {vars bound : List Int}

theorem all_cons {part : Formula} {rest : List Formula} : Formula.All w s vars bound (part :: rest) ↔
    part.Holds w s vars bound ∧ Formula.All w s vars bound rest := by
  cases rest
  · exact ⟨fun h => ⟨h, True.intro⟩, And.left⟩
  · exact Iff.rfl

theorem any_cons {part : Formula} {rest : List Formula} : Formula.Any w s vars bound (part :: rest) ↔
    part.Holds w s vars bound ∨ Formula.Any w s vars bound rest := by
  cases rest
  · exact ⟨Or.inl, fun h => h.elim id False.elim⟩
  · exact Iff.rfl

mutual
theorem value_ofTerm (bound : List Int) :
    ∀ term : Term, value w (frame w s s) (envOf vars) (envOf bound) (ofTerm term) = term.value w s vars bound
  | .int _ | .var _ | .bound _ => rfl
  | .machine actor => congrArg w.machine (value_ofTerm bound actor)
  | .field field actor keys => by
    simp only [ofTerm, value, frame, Term.value, value_ofTerm bound actor, value_ofTerms bound keys]
  | .pure function arguments => congrArg (w.pure function) (value_ofTerms bound arguments)
  | .query query message => by
    have := congrArg (s.query query) (value_ofTerm bound message)
    cases query <;> exact this
  | .add left right => congr2 (· + ·) (value_ofTerm bound left) (value_ofTerm bound right)
  | .scale factor term => congrArg (factor * ·) (value_ofTerm bound term)
  | .div term divisor => congrArg (· / divisor) (value_ofTerm bound term)
  | .choose condition yes no => by
    refine value_choose.trans ?_
    rw [holds_ofFormula bound condition, value_ofTerm bound yes, value_ofTerm bound no]; rfl
  | .count body => by
    simp only [ofTerm, value, Binder.value, Term.value, push_envOf]
    exact congrArg w.count (funext fun x => propext (holds_ofFormula (x :: bound) body))

theorem value_ofTerms (bound : List Int) : ∀ terms : List Term,
    unpack (value w (frame w s s) (envOf vars) (envOf bound) (ofTerms terms)) = Term.values w s vars bound terms
  | [] => unpack_pack []
  | term :: rest => by
    simp only [ofTerms, value, Operator.value, unpack_pack, Term.values, value_ofTerm bound term,
      value_ofTerms bound rest]

theorem holds_ofFormula (bound : List Int) : ∀ formula : Formula,
    Holds w (frame w s s) (envOf vars) (envOf bound) (ofFormula formula) ↔ formula.Holds w s vars bound
  | .eq left right => by rw [ofFormula, holds_eq, value_ofTerm bound left, value_ofTerm bound right]; exact Iff.rfl
  | .ne left right => by rw [ofFormula, holds_ne, value_ofTerm bound left, value_ofTerm bound right]; exact Iff.rfl
  | .le left right => by rw [ofFormula, holds_le, value_ofTerm bound left, value_ofTerm bound right]; exact Iff.rfl
  | .lt left right => by rw [ofFormula, holds_lt, value_ofTerm bound left, value_ofTerm bound right]; exact Iff.rfl
  | .and parts => holds_ofAll bound parts
  | .or parts => holds_ofAny bound parts
  | .ex body => holds_ex.trans <| exists_congr fun x => by rw [push_envOf]; exact holds_ofFormula (x :: bound) body
  | .all body => holds_all.trans <| forall_congr' fun x => by rw [push_envOf]; exact holds_ofFormula (x :: bound) body

theorem holds_ofAll (bound : List Int) : ∀ parts : List Formula,
    Holds w (frame w s s) (envOf vars) (envOf bound) (ofAll parts) ↔ Formula.All w s vars bound parts
  | [] => iff_of_true holds_top True.intro
  | part :: rest => by rw [ofAll, holds_and, all_cons, holds_ofFormula bound part, holds_ofAll bound rest]

theorem holds_ofAny (bound : List Int) : ∀ parts : List Formula,
    Holds w (frame w s s) (envOf vars) (envOf bound) (ofAny parts) ↔ Formula.Any w s vars bound parts
  | [] => iff_of_false holds_bottom id
  | part :: rest => by rw [ofAny, holds_or, any_cons, holds_ofFormula bound part, holds_ofAny bound rest]
end

end Hindsight.Internal
