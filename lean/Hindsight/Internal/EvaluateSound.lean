import Hindsight.Internal.Evaluate
import Hindsight.Internal.History
import Hindsight.Internal.SpanSound
import Hindsight.Internal.TranslateSound
/-! # Whatever the evaluator settles, the semantics agrees -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- The table's rows for these arguments all have this value, and there is one unless it is 0. -/
def Table.Lists (table : Table) (arguments : List Int) (value : Int) : Prop :=
  (∀ other, (arguments, other) ∈ table → other = value) ∧ (value ≠ 0 → (arguments, value) ∈ table)

/-- The snapshot is the state, at every field with the declared number of keys. -/
structure Scene.Shows (scene : Scene) (s : State) : Prop where
  fields : ∀ field actor keys, keys.length = scene.protocol.fields.getD field 0 →
    (scene.snapshot.fields field).Lists (actor :: keys) (s.field field actor keys)
  sent : s.sent = scene.snapshot.sent
  handled : s.handled = scene.snapshot.handled
  lost : s.lost = scene.snapshot.lost

variable {scene : Scene} {s : State} {vars values : List Int}

theorem Scene.Shows.reaching (h : scene.Shows s) (reach : Nat) : Scene.Shows { scene with reach } s :=
  ⟨h.fields, h.sent, h.handled, h.lost⟩

theorem settle_eq_some {α : Type} {attempt : Scene → Option α} {a : α} (h : scene.settle attempt = some a) :
    ∃ reach, attempt { scene with reach } = some a :=
  (List.exists_of_findSome?_eq_some h).imp fun _ => And.right

theorem length_values {w : World} : ∀ terms : List Term, (Term.values w s vars values terms).length = terms.length
  | [] => rfl
  | _ :: rest => congrArg Nat.succ (length_values rest)

theorem mem_range {x : Int} (low : 0 ≤ x) (high : x ≤ scene.population.actors.length ∨ x ≤ scene.snapshot.sent.length) :
    x ∈ scene.range := by
  obtain ⟨n, rfl⟩ := Int.eq_ofNat_of_zero_le low
  exact List.mem_append_left _ (List.mem_append_right _ (List.mem_map_of_mem (List.mem_range.2 (by omega))))

theorem sameList_iff : ∀ {a b : List Int}, sameList a b = true ↔ a = b
  | [], [] => iff_of_true rfl rfl
  | [], _ :: _ | _ :: _, [] => iff_of_false Bool.false_ne_true nofun
  | x :: a, y :: b => by
    show (pick (intEq x y) (sameList a b) false : Bool) = true ↔ _
    rw [List.cons.injEq, ← intEq_iff, ← sameList_iff (a := a)]
    cases intEq x y
    · exact iff_of_false Bool.false_ne_true (Bool.false_ne_true ·.1)
    · exact ⟨(⟨rfl, ·⟩), And.right⟩

theorem Table.get_cons {arguments : List Int} {otherwise : Int} {row : List Int × Int} {rest : Table} :
    Table.get arguments otherwise (row :: rest) = if row.1 = arguments then row.2 else rest.get arguments otherwise := by
  show (pick (sameList row.1 arguments) row.2 (rest.get arguments otherwise) : Int) = _
  simp only [pick_eq, sameList_iff]

theorem mem_of_listed {list : List Int} {x : Int} (h : listed list x = true) : x ∈ list :=
  have ⟨_, member, same⟩ := List.any_eq_true.1 ((anyOf_eq _ _).symm.trans h)
  intEq_iff.1 same ▸ member

theorem nth_eq : ∀ (list : List Int) (index : Nat), nth 0 list index = list.getD index 0
  | [], _ => List.getD_nil.symm
  | _ :: _, 0 => List.getD_cons_zero.symm
  | _ :: rest, index + 1 => (nth_eq rest index).trans List.getD_cons_succ.symm

theorem Table.get_cases (arguments : List Int) (otherwise : Int) : ∀ table : Table,
    (arguments, table.get arguments otherwise) ∈ table ∨
      (table.get arguments otherwise = otherwise ∧ ∀ value, (arguments, value) ∉ table)
  | [] => .inr ⟨rfl, nofun⟩
  | (listed, value) :: rest => by
    simp only [Table.get_cons]
    split
    · subst listed; exact .inl List.mem_cons_self
    · refine (Table.get_cases arguments otherwise rest).imp (List.mem_cons_of_mem _)
        fun h => ⟨h.1, fun other found => ?_⟩
      rcases List.mem_cons.1 found with same | later
      · cases same; contradiction
      · exact h.2 other later

theorem Table.Lists.get {table : Table} {arguments : List Int} {value : Int} (h : table.Lists arguments value) :
    table.get arguments 0 = value := by
  rcases table.get_cases arguments 0 with listed | ⟨zero, missing⟩
  · exact h.1 _ listed
  · rw [zero]; exact Classical.byContradiction fun differs => missing _ (h.2 (Ne.symm differs))

theorem apply_sound {f : List Int → Int} {otherwise : Int} {confined : Bool} {spans : List Span} {arguments : List Int}
    (given : Span.Have spans arguments)
    (far : confined = true → ∀ x ∈ arguments, x ∉ scene.range → f arguments = otherwise) :
    (scene.apply f otherwise confined spans).Has (f arguments) := by
  unfold Scene.apply
  cases single : Span.values spans with
  | some values => rw [given.values values single]; exact Span.has_exact
  | none =>
    rw [anyOf_eq]
    cases outside : spans.any (·.misses scene.range) && confined
    · exact Span.has_unknown
    · have ⟨misses, confined⟩ := Bool.and_eq_true_iff.1 outside
      have ⟨x, member, outside⟩ := given.misses misses
      rw [far confined x member outside]; exact Span.has_exact

theorem read_sound {table : Table} {otherwise : Int} {spans : List Span} {arguments : List Int}
    (given : Span.Have spans arguments) : (scene.read table otherwise spans).Has (table.get arguments otherwise) :=
  apply_sound (f := (table.get · otherwise)) given fun confined x member far =>
    ((table.get_cases arguments otherwise).resolve_left fun listed =>
      far (mem_of_listed (allOf_iff.1 (allOf_iff.1 confined _ listed) x member))).1

theorem unary_sound {f : Int → Int} {confined : Bool} {span : Span} {x : Int} (given : span.Has x)
    (far : confined = true → x ∉ scene.range → f x = 0) :
    (scene.apply (f <| ·.headD 0) 0 confined [span]).Has (f x) :=
  apply_sound (f := (f <| ·.headD 0)) (.cons given .nil) fun confined _ member outside =>
    far confined (List.mem_singleton.1 member ▸ outside)

theorem decidedBy_true {first second : Option Bool} {a b : Prop} (left : Decides first a) (right : Decides second b) :
    Decides (decidedBy true first second) (a ∨ b) := fun holds h => by
  rcases first with _ | _ | _
  · have ⟨decisive, h⟩ := provided_eq_some h
    cases h.symm.trans (beq_iff_eq.1 decisive)
    exact iff_of_true (.inr ((right _ h).2 rfl)) rfl
  · exact Iff.trans ⟨fun either => either.resolve_left fun yes => Bool.false_ne_true ((left _ rfl).1 yes), .inr⟩
      (right _ h)
  · cases h; exact iff_of_true (.inl ((left _ rfl).2 rfl)) rfl

theorem decidedBy_false {first second : Option Bool} {a b : Prop} (left : Decides first a) (right : Decides second b) :
    Decides (decidedBy false first second) (a ∧ b) := fun holds h => by
  rcases first with _ | _ | _
  · have ⟨decisive, h⟩ := provided_eq_some h
    cases h.symm.trans (beq_iff_eq.1 decisive)
    exact iff_of_false (fun both => Bool.false_ne_true ((right _ h).1 both.2)) Bool.false_ne_true
  · cases h; exact iff_of_false (fun both => Bool.false_ne_true ((left _ rfl).1 both.1)) Bool.false_ne_true
  · exact Iff.trans ⟨And.right, fun yes => ⟨(left _ rfl).2 rfl, yes⟩⟩ (right _ h)

/-- A cell that is not decisive speaks for all its integers, and one that is has only one. -/
theorem cell_sound {decisive : Bool} {cell : Span} {result : Option Bool} {P : Int → Prop} {holds : Bool}
    (h : ∀ x, cell.Has x → Decides result (P x))
    (found : instanceAt decisive result cell = some holds) :
    (∀ x, cell.Has x → (P x ↔ holds = true)) ∧ (holds = decisive → ∃ x, cell.Has x) := by
  cases cell with
  | exact x => exact ⟨fun x has => h x has _ found, fun _ => ⟨x, Span.has_exact⟩⟩
  | within =>
    obtain ⟨allowed, rfl⟩ := provided_eq_some found
    exact ⟨fun x has => h x has _ rfl, fun same => by subst same; cases holds <;> cases allowed⟩

theorem Decides.not {result : Option Bool} {claim : Prop} (h : Decides result claim) : Decides (opposite result) ¬claim :=
  fun _ found => by rcases result with _ | _ | _ <;> cases found <;> rw [h _ rfl] <;> decide

theorem quantified_ex {body : Span → Option Bool} {P : Int → Prop} (h : ∀ cell x, cell.Has x → Decides (body cell) (P x)) :
    Decides (quantified true body scene.cells) (∃ x, P x) := by
  have general : ∀ list : List Span, Decides (quantified true body list) (∃ cell ∈ list, ∃ x, cell.Has x ∧ P x) := by
    intro list
    induction list with
    | nil => intro _ found; cases found; exact iff_of_false nofun Bool.false_ne_true
    | cons cell rest ih =>
      refine (decidedBy_true (a := ∃ x, cell.Has x ∧ P x) (fun holds found => ?_) ih).congr ?_
      · have ⟨all, one⟩ := cell_sound (h cell) found
        exact ⟨fun ⟨x, has, yes⟩ => (all x has).1 yes, fun yes => (one yes).imp fun x has => ⟨has, (all x has).2 yes⟩⟩
      · simp only [List.mem_cons, exists_eq_or_imp]
  exact (general _).congr ⟨fun ⟨x, yes⟩ => (Span.among_cells _ x _).imp fun _ found => ⟨found.1, x, found.2, yes⟩,
    fun ⟨_, _, x, _, yes⟩ => ⟨x, yes⟩⟩

theorem quantified_all {body : Span → Option Bool} {P : Int → Prop} (h : ∀ cell x, cell.Has x → Decides (body cell) (P x)) :
    Decides (quantified false body scene.cells) (∀ x, P x) := by
  have general : ∀ list : List Span, Decides (quantified false body list) (∀ cell ∈ list, ∀ x, cell.Has x → P x) := by
    intro list
    induction list with
    | nil => intro _ found; cases found; exact iff_of_true nofun rfl
    | cons cell rest ih =>
      refine (decidedBy_false (a := ∀ x, cell.Has x → P x) (fun holds found => ?_) ih).congr List.forall_mem_cons
      have ⟨all, one⟩ := cell_sound (h cell) found
      refine ⟨fun yes => ?_, fun yes x has => (all x has).2 yes⟩
      cases holds
      · exact (one rfl).elim fun x has => (all x has).1 (yes x has)
      · rfl
  exact (general _).congr ⟨fun all _ _ x _ => all x,
    fun all x => (Span.among_cells _ x _).elim fun cell found => all cell found.1 x found.2⟩

theorem chosen_sound {result : Option Bool} {claim : Prop} {yes no : Span} {a b : Int} (h : Decides result claim)
    (first : yes.Has a) (second : no.Has b) : (chosen yes no result).Has (choose claim a b) := by
  rcases result with _ | _ | _
  · exact Span.has_unknown
  · rw [choose_neg fun yes => Bool.false_ne_true ((h _ rfl).1 yes)]; exact second
  · rw [choose_pos ((h _ rfl).2 rfl)]; exact first

theorem tally_sound {set : Int → Option Bool} {P : Int → Prop} (h : ∀ x, Decides (set x) (P x)) :
    ∀ n, (tally set n).Has (countBelow P n)
  | 0 => Span.has_exact
  | n + 1 => by
    have := chosen_sound (h n) ((tally_sound h n).add (Span.has_exact (x := 1))) (tally_sound h n)
    refine cast (congrArg _ ?_) this
    show _ = countBelow P n + choose (P n) 1 0
    by_cases yes : P n
    · rw [choose_pos yes, choose_pos yes]
    · rw [choose_neg yes, choose_neg yes, Int.add_zero]

theorem Scene.Shows.query (h : scene.Shows s) : scene.snapshot.network.query = s.query := by
  obtain ⟨_, _, _, _⟩ := s
  obtain ⟨_, ⟨⟩, ⟨⟩, ⟨⟩⟩ := h
  rfl

theorem query_outside {query : Query} {id : Int} (h : scene.Shows s) (confined : scene.marksConfined = true)
    (far : id ∉ scene.range) : s.query query id = 0 := by
  have unsent : entry s.sent id = none := entry_eq_none <| Classical.byContradiction fun near =>
    far (mem_range (by omega) (.inr (by rw [← h.sent]; omega)))
  have unmarked : ∀ event, (event, id) ∉ s.handled ∧ (event, id) ∉ s.lost := fun event => by
    rw [← not_or, ← List.mem_append, h.handled, h.lost]
    exact fun marked => far (mem_of_listed (List.all_eq_true.1 confined _ marked))
  cases query <;> simp only [State.query, unsent, unmarked, ↓reduceIte]

theorem machine_outside {actor : Int} (far : actor ∉ scene.range) : scene.population.world.machine actor = 0 :=
  Classical.byContradiction fun differs =>
    have ⟨low, high⟩ := actor_of_machine differs
    far (mem_range (Int.le_trans (by decide) low) (.inl high))

mutual
theorem term_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ term : Term, (scene.term vars bound term).Has (term.value scene.population.world s vars values)
  | .int _ => Span.has_exact
  | .var index => by rw [Term.value, ← nth_eq]; exact Span.has_exact
  | .bound index => b.nth index
  | .machine actor => unary_sound (term_sound h b actor) fun _ => machine_outside
  | .field field actor keys => by
    show Span.Has (scene.field field keys.length (scene.term vars bound actor :: scene.terms vars bound keys)) _
    rw [Scene.field, Term.value]
    cases arity : Nat.beq keys.length (scene.protocol.fields.getD field 0)
    · exact Span.has_unknown
    · rw [← (h.fields field _ _ ((length_values keys).trans (Nat.eq_of_beq_eq_true arity))).get]
      exact read_sound (.cons (term_sound h b actor) (terms_sound h b keys))
  | .pure _ arguments => read_sound (terms_sound h b arguments)
  | .query query message => by
    rw [Term.value, ← h.query]
    exact unary_sound (term_sound h b message) (h.query ▸ query_outside h)
  | .add left right => (term_sound h b left).add (term_sound h b right)
  | .scale factor term => (term_sound h b term).scale factor
  | .div term divisor => (term_sound h b term).div divisor
  | .choose condition yes no => chosen_sound (formula_sound h b condition) (term_sound h b yes) (term_sound h b no)
  | .count body => by
    show Span.Has (tally (fun x => scene.formula vars (.exact x :: bound) body) (scene.population.actors.length + 1)) _
    rw [Term.value, count_eq]
    exact tally_sound (fun x => formula_sound h (b.cons (Span.has_exact (x := x))) body) _

theorem terms_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ terms : List Term, Span.Have (scene.terms vars bound terms) (Term.values scene.population.world s vars values terms)
  | [] => .nil
  | first :: rest => .cons (term_sound h b first) (terms_sound h b rest)

theorem formula_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ formula : Formula, Decides (scene.formula vars bound formula) (formula.Holds scene.population.world s vars values)
  | .eq left right => (term_sound h b left).equal (term_sound h b right)
  | .ne left right => ((term_sound h b left).equal (term_sound h b right)).not
  | .le left right => ((term_sound h b right).less (term_sound h b left)).not.congr Int.not_lt.symm
  | .lt left right => (term_sound h b left).less (term_sound h b right)
  | .and parts => all_sound h b parts
  | .or parts => any_sound h b parts
  | .ex body => quantified_ex fun _ _ has => formula_sound h (b.cons has) body
  | .all body => quantified_all fun _ _ has => formula_sound h (b.cons has) body

theorem all_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ parts : List Formula,
      Decides (scene.formulas vars bound false parts) (Formula.All scene.population.world s vars values parts)
  | [] => fun _ found => by cases found; exact iff_of_true True.intro rfl
  | part :: rest => (decidedBy_false (formula_sound h b part) (all_sound h b rest)).congr all_cons

theorem any_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ parts : List Formula,
      Decides (scene.formulas vars bound true parts) (Formula.Any scene.population.world s vars values parts)
  | [] => fun _ found => by cases found; exact iff_of_false id Bool.false_ne_true
  | part :: rest => (decidedBy_true (formula_sound h b part) (any_sound h b rest)).congr any_cons
end

theorem verdict_sound (h : scene.Shows s) (formula : Formula) :
    Decides (scene.verdict vars formula) (formula.Holds scene.population.world s vars []) := fun holds found =>
  have ⟨reach, found⟩ := settle_eq_some found
  formula_sound (h.reaching reach) .nil formula holds found

end Hindsight.Internal
