import Hindsight.Internal.Evaluate
import Hindsight.Internal.History
import Hindsight.Internal.SpanSound
import Hindsight.Internal.TranslateSound
/-! # Whatever the evaluator settles, the semantics agrees -/
set_option autoImplicit false

namespace Hindsight.Internal

structure Snapshot.Shows (snapshot : Snapshot) (s : State) : Prop where
  fields : ∀ field reach {owner actor spans keys}, Span.Has owner actor → Span.Have spans keys →
    ((snapshot.fields field).1 reach owner spans).Has (s.field field actor keys)
  sent : s.sent = snapshot.sent
  handled : s.handled = snapshot.handled
  lost : s.lost = snapshot.lost

abbrev Scene.Shows (scene : Scene) (s : State) : Prop := scene.snapshot.Shows s

variable {scene : Scene} {s : State} {vars values : List Int}

theorem firstOf_eq_some {α : Type} {first second : Option α} {a : α} (h : firstOf first second = some a) :
    first = some a ∨ second = some a := by
  cases first
  · exact .inr h
  · exact .inl h

theorem settle_eq_some {α : Type} {attempt : Scene → Option α} {a : α} (h : scene.settle attempt = some a) :
    ∃ reach, attempt { scene with reach } = some a :=
  (firstOf_eq_some h).elim (⟨scene.reach, ·⟩) fun h => (List.exists_of_findSome?_eq_some h).imp fun _ => And.right

theorem Scene.among_cells (scene : Scene) (x : Int) : Span.Among x scene.cells := by
  rw [Scene.cells, force_eq, force_eq]; exact Span.among_cells _ _ _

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

theorem Table.get_missing {arguments : List Int} {otherwise : Int} : ∀ {table : Table},
    (∀ row ∈ table, row.1 ≠ arguments) → table.get arguments otherwise = otherwise
  | [], _ => rfl
  | _ :: _, h => have ⟨first, rest⟩ := List.forall_mem_cons.1 h
    Table.get_cons.trans ((else_branch first).trans (Table.get_missing rest))

theorem has_if {condition : Bool} {x y : Int} (h : condition = true → y = x) :
    Span.Has (pick condition (.exact x) .unknown) y := by
  cases condition
  · exact Span.has_unknown
  · rw [h rfl]; exact Span.has_exact

theorem read_sound {table : Table} {otherwise : Int} {spans : List Span} {arguments : List Int}
    (given : Span.Have spans arguments) : (table.read otherwise spans).Has (table.get arguments otherwise) := by
  unfold Table.read
  cases single : Span.values spans with
  | some values => rw [given.values values single]; exact Span.has_exact
  | none =>
    refine has_if fun missed => Table.get_missing fun row listed same => ?_
    exact Bool.false_ne_true (given.miss.symm.trans (same ▸ allOf_iff.1 missed row listed))

theorem has_within {low high x : Int} (above : low ≤ x) (below : x ≤ high) : Span.Has (.within (some low) (some high)) x :=
  ⟨fun _ h => Option.some.inj h ▸ above, fun _ h => Option.some.inj h ▸ below⟩

theorem machine_sound {population : Population} {span : Span} {x : Int} (given : span.Has x) :
    (population.machine span).Has (population.world.machine x) := by
  cases span with
  | exact => rw [given.eq]; exact Span.has_exact
  | within =>
    refine has_if fun apart => Classical.byContradiction fun differs => ?_
    have ⟨low, high⟩ := actor_of_machine differs
    exact given.apart (has_within low (by rw [lengthOf_eq]; exact high)) apart rfl

theorem decisive_of_none {decisive holds : Bool} {second : Option Bool}
    (h : decidedBy decisive none second = some holds) : holds = decisive ∧ second = some decisive := by
  rcases second with _ | _ | _ <;> cases decisive <;> cases h <;> exact ⟨rfl, rfl⟩

theorem decidedBy_true {first second : Option Bool} {a b : Prop} (left : Decides first a) (right : Decides second b) :
    Decides (decidedBy true first second) (a ∨ b) := fun holds h => by
  rcases first with _ | _ | _
  · obtain ⟨rfl, known⟩ := decisive_of_none h
    exact iff_of_true (.inr ((right _ known).2 rfl)) rfl
  · exact Iff.trans ⟨fun either => either.resolve_left fun yes => Bool.false_ne_true ((left _ rfl).1 yes), .inr⟩
      (right _ h)
  · cases h; exact iff_of_true (.inl ((left _ rfl).2 rfl)) rfl

theorem decidedBy_false {first second : Option Bool} {a b : Prop} (left : Decides first a) (right : Decides second b) :
    Decides (decidedBy false first second) (a ∧ b) := fun holds h => by
  rcases first with _ | _ | _
  · obtain ⟨rfl, known⟩ := decisive_of_none h
    exact iff_of_false (fun both => Bool.false_ne_true ((right _ known).1 both.2)) Bool.false_ne_true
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

theorem decides_quantified {decisive : Bool} {body : Span → Option Bool} {claim : Prop}
    (h : ∀ cells, (∀ x, Span.Among x cells) → Decides (quantified decisive body cells) claim) :
    Decides (scene.quantified decisive body) claim := fun holds found =>
  (firstOf_eq_some found).elim (h _ (Span.among_cells _ · _) holds) (h _ scene.among_cells holds)

theorem quantified_ex {body : Span → Option Bool} {P : Int → Prop} (h : ∀ cell x, cell.Has x → Decides (body cell) (P x)) :
    Decides (scene.quantified true body) (∃ x, P x) := by
  have general : ∀ list : List Span, Decides (quantified true body list) (∃ cell ∈ list, ∃ x, cell.Has x ∧ P x) := by
    intro list
    induction list with
    | nil => intro _ found; cases found; exact iff_of_false nofun Bool.false_ne_true
    | cons cell rest ih =>
      refine (decidedBy_true (a := ∃ x, cell.Has x ∧ P x) (fun holds found => ?_) ih).congr ?_
      · have ⟨all, one⟩ := cell_sound (h cell) found
        exact ⟨fun ⟨x, has, yes⟩ => (all x has).1 yes, fun yes => (one yes).imp fun x has => ⟨has, (all x has).2 yes⟩⟩
      · simp only [List.mem_cons, exists_eq_or_imp]
  exact decides_quantified fun _ among => (general _).congr ⟨fun ⟨x, yes⟩ => (among x).imp fun _ found => ⟨found.1, x, found.2, yes⟩,
    fun ⟨_, _, x, _, yes⟩ => ⟨x, yes⟩⟩

theorem quantified_all {body : Span → Option Bool} {P : Int → Prop} (h : ∀ cell x, cell.Has x → Decides (body cell) (P x)) :
    Decides (scene.quantified false body) (∀ x, P x) := by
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
  exact decides_quantified fun _ among => (general _).congr ⟨fun all _ _ x _ => all x,
    fun all x => (among x).elim fun cell found => all cell found.1 x found.2⟩

theorem chosen_sound {result : Option Bool} {claim : Prop} {yes no : Span} {a b : Int} (h : Decides result claim)
    (first : yes.Has a) (second : no.Has b) : (chosen yes no result).Has (choose claim a b) := by
  rcases result with _ | _ | _
  · by_cases holds : claim
    · rw [choose_pos holds]; exact Span.has_join (.inl first)
    · rw [choose_neg holds]; exact Span.has_join (.inr second)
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

theorem Snapshot.Shows.query {snapshot : Snapshot} (h : snapshot.Shows s) : snapshot.network.query = s.query := by
  obtain ⟨_, _, _, _⟩ := s
  obtain ⟨_, ⟨⟩, ⟨⟩, ⟨⟩⟩ := h
  rfl

theorem query_sound {snapshot : Snapshot} {query : Query} {span : Span} {id : Int} (h : snapshot.Shows s)
    (given : span.Has id) : (snapshot.query query span).Has (s.query query id) := by
  cases span with
  | exact => rw [given.eq, ← h.query]; exact Span.has_exact
  | within =>
    refine has_if fun misses => ?_
    have ⟨apart, marks⟩ := Bool.and_eq_true_iff.1 misses
    have unsent : entry s.sent id = none := entry_eq_none <| Classical.byContradiction fun near =>
      given.apart (has_within (by omega) (by rw [lengthOf_eq, ← h.sent, Int.ofNat_eq_natCast]; omega)) apart rfl
    have unmarked : ∀ event, (event, id) ∉ s.handled ∧ (event, id) ∉ s.lost := fun event => by
      rw [← not_or, ← List.mem_append, h.handled, h.lost]
      exact fun marked => given.apart Span.has_exact (allOf_iff.1 marks _ marked) rfl
    cases query <;> simp only [State.query, unsent, unmarked, ↓reduceIte]

mutual
theorem term_sound (h : scene.Shows s) {bound : List Span} {values : List Int} (b : Span.Have bound values) :
    ∀ term : Term, (scene.term vars bound term).Has (term.value scene.population.world s vars values)
  | .int _ => Span.has_exact
  | .var index => by rw [Term.value, ← nth_eq]; exact Span.has_exact
  | .bound index => b.nth index
  | .machine actor => by
    show Span.Has ((scene.term vars bound actor).forced scene.population.machine) _
    rw [Span.forced_eq]
    exact machine_sound (term_sound h b actor)
  | .field field actor keys => by
    show Span.Has (scene.field field (scene.term vars bound actor) (scene.terms vars bound keys)) _
    rw [Scene.field, force_eq, Span.forced_eq, Span.allForced_eq, Span.kept_eq]
    exact h.fields field _ (term_sound h b actor) (terms_sound h b keys)
  | .pure function arguments => by
    show Span.Has (scene.pure function (scene.terms vars bound arguments)) _
    rw [Scene.pure, Span.allForced_eq, Span.kept_eq]
    exact read_sound (terms_sound h b arguments)
  | .query query message => by
    show Span.Has ((scene.term vars bound message).forced (scene.snapshot.query query)) _
    rw [Span.forced_eq]
    exact query_sound h (term_sound h b message)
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
  formula_sound (scene := { scene with reach }) h .nil formula holds found

end Hindsight.Internal
