import Hindsight.Internal.Evaluate
import Hindsight.Internal.History
import Hindsight.Internal.TranslateSound
/-! # Whatever the evaluator settles, the semantics agrees -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- If there is a result, it is this one. -/
def Gives {α : Type} (result : Option α) (a : α) : Prop := ∀ b, result = some b → b = a

def Decides (result : Option Bool) (claim : Prop) : Prop := ∀ holds, result = some holds → (claim ↔ holds = true)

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

def Binds (range : List Int) (binding : Option Int) (x : Int) : Prop := Gives binding x ∧ (binding = none → x ∉ range)

def Bound (range : List Int) (bindings : Bindings) (values : List Int) : Prop :=
  ∀ index, Binds range (bindings.getD index (some 0)) (values.getD index 0)

variable {scene : Scene} {s : State} {range vars values : List Int} {bound : Bindings}

theorem gives_some {α : Type} {a : α} : Gives (some a) a := fun _ h => (Option.some.inj h).symm

theorem Gives.map {α β : Type} {result : Option α} {a : α} (h : Gives result a) (f : α → β) :
    Gives (result.map f) (f a) := by
  cases result with
  | none => exact nofun
  | some b => rw [h b rfl]; exact gives_some

theorem Gives.bind {α β : Type} {result : Option α} {a : α} {f : α → Option β} {b : β} (h : Gives result a)
    (next : Gives (f a) b) : Gives (result.bind f) b := by
  cases result with
  | none => exact nofun
  | some c => rw [h c rfl]; exact next

theorem Gives.combined {α : Type} {left right : Option Int} {a b : Int} (f : Int → Int → α) (first : Gives left a)
    (second : Gives right b) : Gives (combined f left right) (f a b) := first.bind (second.map _)

theorem Gives.decides {result : Option Bool} {claim : Prop} [Decidable claim] (h : Gives result (decide claim)) :
    Decides result claim := fun holds found => by rw [h holds found]; exact decide_eq_true_iff.symm

theorem provided_eq_some {α : Type} {condition : Bool} {result : Option α} {a : α}
    (h : provided condition result = some a) : condition = true ∧ result = some a := by
  cases condition
  · cases h
  · exact ⟨rfl, h⟩

theorem gives_provided {α : Type} {condition : Bool} {result : Option α} {a : α}
    (h : condition = true → Gives result a) : Gives (provided condition result) a :=
  fun b found => h (provided_eq_some found).1 b (provided_eq_some found).2

theorem binds_some {x : Int} : Binds range (some x) x := ⟨gives_some, nofun⟩

theorem binds_none {x : Int} (h : x ∉ range) : Binds range none x := ⟨nofun, fun _ => h⟩

theorem bound_nil : Bound range [] [] := fun _ => by rw [List.getD_nil, List.getD_nil]; exact binds_some

theorem Bound.cons {binding : Option Int} {x : Int} (h : Bound range bound values) (first : Binds range binding x) :
    Bound range (binding :: bound) (x :: values)
  | 0 => by rw [List.getD_cons_zero, List.getD_cons_zero]; exact first
  | index + 1 => by rw [List.getD_cons_succ, List.getD_cons_succ]; exact h index

theorem Bound.outside {w : World} {term : Term} (h : Bound range bound values) (outside : isOutside bound term = true) :
    term.value w s vars values ∉ range := by
  cases term with
  | bound index => exact (h index).2 (Option.isNone_iff_eq_none.1 outside)
  | _ => exact absurd outside Bool.false_ne_true

theorem Bound.anyOutside {w : World} (h : Bound range bound values) : ∀ {terms : List Term},
    terms.any (isOutside bound) = true → ∃ x ∈ Term.values w s vars values terms, x ∉ range
  | [], outside => by rw [List.any_nil] at outside; cases outside
  | _ :: _, outside => by
    rw [List.any_cons, Bool.or_eq_true] at outside
    exact outside.elim (fun first => ⟨_, List.mem_cons_self, h.outside first⟩)
      fun rest => (h.anyOutside rest).imp fun _ found => ⟨List.mem_cons_of_mem _ found.1, found.2⟩

theorem length_values {w : World} : ∀ terms : List Term, (Term.values w s vars values terms).length = terms.length
  | [] => rfl
  | _ :: rest => congrArg Nat.succ (length_values rest)

theorem mem_range {x : Int} (low : 0 ≤ x) (high : x ≤ scene.population.actors.length ∨ x ≤ scene.snapshot.sent.length) :
    x ∈ scene.range := by
  obtain ⟨n, rfl⟩ := Int.eq_ofNat_of_zero_le low
  exact List.mem_append_left _ (List.mem_append_right _ (List.mem_map_of_mem (List.mem_range.2 (by omega))))

theorem Table.get_cases (arguments : List Int) (otherwise : Int) : ∀ table : Table,
    (arguments, table.get arguments otherwise) ∈ table ∨
      (table.get arguments otherwise = otherwise ∧ ∀ value, (arguments, value) ∉ table)
  | [] => .inr ⟨rfl, nofun⟩
  | (listed, value) :: rest => by
    rw [Table.get]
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

theorem read_sound {table : Table} {otherwise : Int} {outside : Bool} {result : Option (List Int)}
    {arguments : List Int} (given : Gives result arguments) (far : outside = true → ∃ x ∈ arguments, x ∉ scene.range) :
    Gives (scene.read table otherwise outside result) (table.get arguments otherwise) := by
  cases outside with
  | false => exact given.map (table.get · otherwise)
  | true =>
    refine gives_provided fun confined => ?_
    rcases table.get_cases arguments otherwise with listed | ⟨same, _⟩
    · have ⟨x, member, far⟩ := far rfl
      exact absurd (List.contains_iff_mem.1 (List.all_eq_true.1 (List.all_eq_true.1 confined _ listed) x member)) far
    · rw [same]; exact gives_some

theorem equal_sound {leftOutside rightOutside : Bool} {left right : Option Int} {a b : Int} (first : Gives left a)
    (second : Gives right b) (farA : leftOutside = true → a ∉ scene.range)
    (farB : rightOutside = true → b ∉ scene.range) :
    Gives (scene.equal leftOutside rightOutside left right) (decide (a = b)) := by
  cases left <;> cases right
  · exact nofun
  · rw [second _ rfl]
    refine gives_provided fun h => ?_
    have ⟨outside, near⟩ := Bool.and_eq_true_iff.1 h
    rw [decide_eq_false fun same : a = b => farA outside (same ▸ List.contains_iff_mem.1 near)]; exact gives_some
  · rw [first _ rfl]
    refine gives_provided fun h => ?_
    have ⟨outside, near⟩ := Bool.and_eq_true_iff.1 h
    rw [decide_eq_false fun same : a = b => farB outside (same ▸ List.contains_iff_mem.1 near)]; exact gives_some
  · rw [first _ rfl, second _ rfl]; exact gives_some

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

theorem Decides.congr {result : Option Bool} {a b : Prop} (h : Decides result a) (same : b ↔ a) : Decides result b :=
  fun holds found => same.trans (h holds found)

theorem quantified_ex {body : Option Int → Option Bool} {P : Int → Prop}
    (h : ∀ binding x, Binds range binding x → Decides (body binding) (P x)) :
    Decides (quantified true body range) (∃ x, P x) := by
  have general : ∀ list : List Int,
      Decides (quantified true body list) ((∃ x ∈ list, P x) ∨ ∃ x, x ∉ range ∧ P x) := by
    intro list
    induction list with
    | nil =>
      intro holds found
      obtain ⟨outside, ⟨⟩⟩ := provided_eq_some found
      refine iff_of_false (fun either => either.elim nofun fun ⟨x, far, yes⟩ => ?_) Bool.false_ne_true
      exact Bool.false_ne_true ((h none x (binds_none far) _ (beq_iff_eq.1 outside)).1 yes)
    | cons x rest ih =>
      refine (decidedBy_true (h _ x binds_some) ih).congr ?_
      simp only [List.mem_cons, exists_eq_or_imp, or_assoc]
  exact (general range).congr ⟨fun ⟨x, yes⟩ => (Classical.em (x ∈ range)).imp (⟨x, ·, yes⟩) (⟨x, ·, yes⟩),
    fun either => either.elim (Exists.imp fun _ => And.right) (Exists.imp fun _ => And.right)⟩

theorem quantified_all {body : Option Int → Option Bool} {P : Int → Prop}
    (h : ∀ binding x, Binds range binding x → Decides (body binding) (P x)) :
    Decides (quantified false body range) (∀ x, P x) := by
  have general : ∀ list : List Int,
      Decides (quantified false body list) ((∀ x ∈ list, P x) ∧ ∀ x, x ∉ range → P x) := by
    intro list
    induction list with
    | nil =>
      intro holds found
      obtain ⟨outside, ⟨⟩⟩ := provided_eq_some found
      exact iff_of_true ⟨nofun, fun x far => (h none x (binds_none far) _ (beq_iff_eq.1 outside)).2 rfl⟩ rfl
    | cons x rest ih =>
      refine (decidedBy_false (h _ x binds_some) ih).congr ?_
      simp only [List.forall_mem_cons, and_assoc]
  exact (general range).congr ⟨fun all => ⟨fun x _ => all x, fun x _ => all x⟩,
    fun both x => (Classical.em (x ∈ range)).elim (both.1 x) (both.2 x)⟩

theorem gives_choose {result : Option Bool} {claim : Prop} {yes no : Option Int} {a b : Int} (h : Decides result claim)
    (first : Gives yes a) (second : Gives no b) :
    Gives (result.bind fun holds => bif holds then yes else no) (choose claim a b) := by
  rcases result with _ | _ | _
  · exact nofun
  · rw [choose_neg fun yes => Bool.false_ne_true ((h _ rfl).1 yes)]; exact second
  · rw [choose_pos ((h _ rfl).2 rfl)]; exact first

theorem tally_sound {set : Int → Option Bool} {P : Int → Prop} (h : ∀ x, Decides (set x) (P x)) :
    ∀ n, Gives (tally set n) (countBelow P n)
  | 0 => gives_some
  | n + 1 => (tally_sound h n).combined (· + ·) <| by
    have := gives_choose (h n) (gives_some (a := 1)) (gives_some (a := 0))
    generalize set n = result at this
    rcases result with _ | _ | _ <;> exact this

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
    exact fun marked => far (List.contains_iff_mem.1 (List.all_eq_true.1 confined _ marked))
  cases query <;> simp only [State.query, unsent, unmarked, if_false]

mutual
theorem term_sound (h : scene.Shows s) {bound : Bindings} {values : List Int} (b : Bound scene.range bound values) :
    ∀ term : Term, Gives (scene.term vars bound term) (term.value scene.population.world s vars values)
  | .int _ | .var _ => gives_some
  | .bound index => (b index).1
  | .machine actor => by
    rw [Scene.term, Term.value]
    cases outside : isOutside bound actor
    · exact (term_sound h b actor).map _
    · refine fun _ found => (gives_some _ found).trans (Classical.byContradiction fun differs => ?_)
      have ⟨low, high⟩ := actor_of_machine (Ne.symm differs)
      exact b.outside outside (mem_range (Int.le_trans (by decide) low) (.inl high))
  | .field field actor keys => by
    rw [Scene.term, Term.value]
    refine gives_provided fun arity => ?_
    rw [← (h.fields field _ _ ((length_values keys).trans (beq_iff_eq.1 arity))).get]
    exact read_sound ((term_sound h b actor).bind ((terms_sound h b keys).map _))
      (b.anyOutside (terms := actor :: keys))
  | .pure _ arguments => read_sound (terms_sound h b arguments) b.anyOutside
  | .query query message => by
    rw [Scene.term, Term.value, h.query]
    cases outside : isOutside bound message
    · exact (term_sound h b message).map _
    · exact gives_provided fun confined => by rw [query_outside h confined (b.outside outside)]; exact gives_some
  | .add left right => (term_sound h b left).combined (· + ·) (term_sound h b right)
  | .scale factor term => (term_sound h b term).map (factor * ·)
  | .div term divisor => (term_sound h b term).map (· / divisor)
  | .choose condition yes no => gives_choose (formula_sound h b condition) (term_sound h b yes) (term_sound h b no)
  | .count body => by
    rw [Scene.term, Term.value, count_eq]
    exact tally_sound (fun _ => formula_sound h (b.cons binds_some) body) _

theorem terms_sound (h : scene.Shows s) {bound : Bindings} {values : List Int} (b : Bound scene.range bound values) :
    ∀ terms : List Term, Gives (scene.terms vars bound terms) (Term.values scene.population.world s vars values terms)
  | [] => gives_some
  | first :: rest => by
    rw [Scene.terms, Term.values]
    exact (term_sound h b first).bind ((terms_sound h b rest).map _)

theorem formula_sound (h : scene.Shows s) {bound : Bindings} {values : List Int} (b : Bound scene.range bound values) :
    ∀ formula : Formula, Decides (scene.formula vars bound formula) (formula.Holds scene.population.world s vars values)
  | .eq left right => by
    rw [Scene.formula, Formula.Holds]
    exact (equal_sound (term_sound h b left) (term_sound h b right) b.outside b.outside).decides
  | .ne left right => by
    rw [Scene.formula, Formula.Holds]
    refine Gives.decides ?_
    rw [decide_not]
    exact (equal_sound (term_sound h b left) (term_sound h b right) b.outside b.outside).map not
  | .le left right => by
    rw [Scene.formula, Formula.Holds]
    exact ((term_sound h b left).combined (fun a b => decide (a ≤ b)) (term_sound h b right)).decides
  | .lt left right => by
    rw [Scene.formula, Formula.Holds]
    exact ((term_sound h b left).combined (fun a b => decide (a < b)) (term_sound h b right)).decides
  | .and parts => all_sound h b parts
  | .or parts => any_sound h b parts
  | .ex body => quantified_ex fun _ _ binds => formula_sound h (b.cons binds) body
  | .all body => quantified_all fun _ _ binds => formula_sound h (b.cons binds) body

theorem all_sound (h : scene.Shows s) {bound : Bindings} {values : List Int} (b : Bound scene.range bound values) :
    ∀ parts : List Formula,
      Decides (scene.formulas vars bound false parts) (Formula.All scene.population.world s vars values parts)
  | [] => fun _ found => by cases found; exact iff_of_true True.intro rfl
  | part :: rest => (decidedBy_false (formula_sound h b part) (all_sound h b rest)).congr all_cons

theorem any_sound (h : scene.Shows s) {bound : Bindings} {values : List Int} (b : Bound scene.range bound values) :
    ∀ parts : List Formula,
      Decides (scene.formulas vars bound true parts) (Formula.Any scene.population.world s vars values parts)
  | [] => fun _ found => by cases found; exact iff_of_false id Bool.false_ne_true
  | part :: rest => (decidedBy_true (formula_sound h b part) (any_sound h b rest)).congr any_cons
end

end Hindsight.Internal
