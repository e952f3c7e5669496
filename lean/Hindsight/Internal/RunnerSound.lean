import Hindsight.Internal.Runner
import Hindsight.Internal.EvaluateSound
import Hindsight.Internal.WellformedSound
/-! # Each move that the runner makes is a step of the semantics -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {scene : Scene} {s : State} {range vars arguments : List Int} {actor : Int}

theorem holds_sound {formula : Formula} (h : scene.Shows s) (holds : scene.holds vars formula = true) :
    formula.Holds scene.population.world s vars [] :=
  (formula_sound h bound_nil formula true (beq_iff_eq.1 holds)).2 rfl

theorem pending_of_scene {id : Int} {m : Message} (h : scene.Shows s) (found : scene.pending id = some m) :
    s.Pending id m := by
  have ⟨_, sent, found⟩ := Option.bind_eq_some_iff.1 found
  obtain ⟨unmarked, ⟨⟩⟩ := provided_eq_some found
  simp only [Bool.and_eq_true, Bool.not_eq_true', Bool.eq_false_iff, ne_eq, List.contains_iff_mem] at unmarked
  rw [State.Pending, h.sent, h.handled, h.lost]
  exact ⟨sent, unmarked⟩

theorem receive_sound {consumes : Option Event} {id : Option Int} {handled : List (Event × Int)} (h : scene.Shows s)
    (found : scene.receive actor arguments consumes id = some handled) :
    Receives scene.protocol s actor arguments consumes handled := by
  unfold Scene.receive at found
  split at found
  · cases found; exact .nothing
  · have ⟨m, pending, found⟩ := Option.bind_eq_some_iff.1 found
    obtain ⟨checked, ⟨⟩⟩ := provided_eq_some found
    simp only [Bool.and_eq_true, beq_iff_eq, Bool.not_eq_true', Bool.eq_false_iff, ne_eq, List.any_eq_true, h.query,
      ← h.handled] at checked
    obtain ⟨⟨⟨rfl, target⟩, payload⟩, fresh⟩ := checked
    exact .message (pending_of_scene h pending) target payload
      fun affine other old same => fresh ⟨affine, _, old, ⟨rfl, same.1⟩, same.2⟩
  · cases found

/-! ## Updates -/

theorem keyLists_cover : ∀ keys : List Int, ∃ bindings ∈ keyLists range keys.length,
    Bound range bindings keys ∧ (bindings.all Option.isSome = true → bindings.map (·.getD 0) = keys)
  | [] => ⟨[], List.mem_cons_self, bound_nil, fun _ => rfl⟩
  | key :: rest => by
    have ⟨bindings, listed, bound, concrete⟩ := keyLists_cover rest
    by_cases near : key ∈ range
    · refine ⟨some key :: bindings, List.mem_flatMap.2 ⟨_, listed, List.mem_map_of_mem (f := (· :: bindings))
        (List.mem_cons_of_mem _ (List.mem_map_of_mem near))⟩, bound.cons binds_some, fun all => ?_⟩
      rw [List.all_cons, Bool.and_eq_true] at all
      rw [List.map_cons, concrete all.2]; rfl
    · refine ⟨none :: bindings, List.mem_flatMap.2 ⟨_, listed, List.mem_map_of_mem (f := (· :: bindings))
        List.mem_cons_self⟩, bound.cons (binds_none near), fun all => ?_⟩
      rw [List.all_cons, Bool.and_eq_true] at all
      exact absurd all.1 Bool.false_ne_true

theorem bound_concrete : ∀ {bindings : Bindings}, bindings.all Option.isSome = true →
    Bound range bindings (bindings.map (·.getD 0))
  | [], _ => bound_nil
  | binding :: rest, all => by
    rw [List.all_cons, Bool.and_eq_true] at all
    obtain ⟨_, rfl⟩ := Option.isSome_iff_exists.1 all.1
    exact (bound_concrete all.2).cons binds_some

theorem mem_rows {owner : Int} {update : Update} {row : List Int × Int} : row ∈ scene.rows vars owner update ↔
    ∃ keys ∈ scene.keys update, scene.term vars keys update.value = some row.2 ∧ row.2 ≠ 0 ∧
      row.1 = owner :: keys.map (·.getD 0) := by
  rw [Scene.rows, List.mem_filterMap]
  refine exists_congr fun keys => and_congr Iff.rfl ⟨fun found => ?_, fun ⟨value, nonzero, same⟩ => ?_⟩
  · have ⟨_, value, found⟩ := Option.bind_eq_some_iff.1 found
    obtain ⟨nonzero, ⟨⟩⟩ := provided_eq_some found
    exact ⟨value, bne_iff_ne.1 nonzero, rfl⟩
  · rw [value, Option.bind_some, bne_iff_ne.2 nonzero, ← same]; rfl

theorem rows_sound {owner : Int} {update : Update} {keys : List Int} (h : scene.Shows s)
    (finite : scene.finiteUpdate vars update = true) (arity : keys.length = scene.protocol.fields.getD update.field 0) :
    (scene.rows vars owner update).Lists (owner :: keys) (update.value.value scene.population.world s vars keys) := by
  have finite := List.all_eq_true.1 finite
  have concrete : ∀ bindings ∈ scene.keys update, ∀ value, scene.term vars bindings update.value = some value →
      value ≠ 0 → bindings.all Option.isSome = true := fun bindings listed value found nonzero => by
    have := finite bindings listed
    rw [found, Option.any_some, Bool.or_eq_true, beq_iff_eq] at this
    exact this.resolve_left nonzero
  refine ⟨fun other row => ?_, fun nonzero => ?_⟩
  · have ⟨bindings, listed, found, nonzero, same⟩ := mem_rows.1 row
    cases same
    exact term_sound h (bound_concrete (concrete bindings listed _ found nonzero)) _ _ found
  · have ⟨bindings, listed, bound, same⟩ := keyLists_cover (range := scene.range) keys
    rw [arity] at listed
    cases found : scene.term vars bindings update.value with
    | none => have := finite bindings listed; rw [found] at this; cases this
    | some value =>
      cases term_sound h bound _ _ found
      exact mem_rows.2 ⟨bindings, listed, found, nonzero, by rw [same (concrete bindings listed _ found nonzero)]⟩

theorem updated_sound {updates : List Update} {field : Field} {owner : Int} {keys : List Int} (h : scene.Shows s)
    (finite : updates.all (scene.finiteUpdate (actor :: arguments)) = true)
    (arity : keys.length = scene.protocol.fields.getD field 0) :
    (scene.updated actor arguments updates field).Lists (owner :: keys)
      (s.updated scene.population.world actor arguments updates field owner keys) := by
  have old := h.fields field owner keys arity
  unfold Scene.updated State.updated
  cases found : updates.find? fun update => update.field == field with
  | none => exact old
  | some update =>
    have named := List.find?_some found
    obtain rfl : update.field = field := beq_iff_eq.1 named
    simp only [Table.Lists, List.mem_append, List.mem_filter, List.head?_cons, bne_iff_ne, ne_eq, Option.some.injEq]
    generalize (bif update.global then 0 else actor) = writer
    by_cases same : owner = writer
    · subst same
      simp only [if_true, not_true_eq_false, and_false, or_false]
      exact rows_sound h (List.all_eq_true.1 finite _ (List.mem_of_find?_eq_some found)) arity
    · have others : ∀ value, (owner :: keys, value) ∉ scene.rows (actor :: arguments) writer update :=
        fun _ listed => have ⟨_, _, _, _, head⟩ := mem_rows.1 listed; same (List.cons.inj head).1
      simp only [same, if_false, others, false_or, not_false_eq_true, and_true]
      exact old

/-! ## Sends -/

theorem decides_covers {send : Send} {binding : Option Int} {member : Int} (h : scene.Shows s)
    (binds : Binds scene.range binding member) :
    Decides (scene.covers vars send binding) (send.Covers scene.population.world s vars member) :=
  decidedBy_false (formula_sound h (bound_nil.cons binds) _) <| Gives.decides <| gives_provided fun _ =>
    (term_sound h (bound_nil.cons binds) _).map fun target => decide (scene.population.world.machine target ≠ 0)

theorem messages_sound (h : scene.Shows s) : ∀ made : List (Nat × Send × Int),
    Gives (scene.messages actor arguments made)
      (made.map fun (_, send, member) => send.message scene.population.world s actor arguments member)
  | [] => gives_some
  | (_, send, member) :: rest => by
    have bound : Bound scene.range [some member] [member] := bound_nil.cons binds_some
    have first : Gives (scene.message actor arguments send member)
        (send.message scene.population.world s actor arguments member) :=
      (term_sound h bound _).bind ((terms_sound h bound _).map _)
    exact first.bind ((messages_sound h rest).map _)

theorem send_sound {sends : List Send} {messages : List Message} (h : scene.Shows s)
    (found : scene.send actor arguments sends = some messages) :
    Sends scene.population.world s actor arguments sends messages := by
  have ⟨checked, found⟩ := provided_eq_some found
  have ⟨finite, once⟩ := Bool.and_eq_true_iff.1 checked
  refine ⟨scene.made (actor :: arguments) sends, ?_, fun position send member => ?_, messages_sound h _ _ found⟩
  · exact (List.pairwise_map.1 (nodup_of_distinct once)).imp fun differs same => differs (by rw [same])
  simp only [Scene.made, List.mem_flatMap, List.mem_map, List.mem_filter, beq_iff_eq, List.mem_zipIdx_iff_getElem?]
  constructor
  · rintro ⟨_, get, _, ⟨_, covers⟩, ⟨⟩⟩
    exact ⟨get, (decides_covers h binds_some _ covers).2 rfl⟩
  · intro ⟨get, covers⟩
    have ⟨outside, inside⟩ := Bool.and_eq_true_iff.1 (List.all_eq_true.1 finite _ (List.mem_of_getElem? get))
    have near : member ∈ scene.range := Classical.byContradiction fun far =>
      Bool.false_ne_true ((decides_covers h (binds_none far) _ (beq_iff_eq.1 outside)).1 covers)
    have ⟨_, decided⟩ := Option.isSome_iff_exists.1 (List.all_eq_true.1 inside _ near)
    cases (decides_covers h binds_some _ decided).1 covers
    exact ⟨(send, position), get, member, ⟨near, decided⟩, rfl⟩

/-! ## Runs -/

theorem step_sound {move : Move} {after : Snapshot} (h : scene.Shows s) (found : scene.step move = some after) :
    ∃ cause next, Step scene.protocol scene.population.world s cause next ∧
      Scene.Shows { scene with snapshot := after } next := by
  cases move with
  | lose id =>
    obtain ⟨m, pending, rfl⟩ := Option.map_eq_some_iff.1 found
    exact ⟨_, _, .lose (pending_of_scene h pending), h.fields, h.sent, h.handled, congrArg (_ :: ·) h.lost⟩
  | act position actor arguments id =>
    have ⟨t, get, found⟩ := Option.bind_eq_some_iff.1 found
    have ⟨checked, found⟩ := provided_eq_some found
    have ⟨handled, received, found⟩ := Option.bind_eq_some_iff.1 found
    obtain ⟨messages, sent, rfl⟩ := Option.map_eq_some_iff.1 found
    simp only [Bool.and_eq_true, beq_iff_eq] at checked
    have ⟨⟨⟨machine, size⟩, guard⟩, finite⟩ := checked
    exact ⟨_, _, .act get machine size (receive_sound h received) (holds_sound h guard) (send_sound h sent),
      fun _ _ _ => updated_sound h finite, congrArg (· ++ _) h.sent, congrArg (_ ++ ·) h.handled, h.lost⟩

theorem play_sound {p : Protocol} {population : Population} {last : Snapshot} :
    ∀ {moves : List Move} {snapshot : Snapshot} {s : State}, Reachable p population.world s →
      Scene.Shows ⟨p, population, snapshot⟩ s → play p population moves snapshot = some last →
      ∃ final, Reachable p population.world final ∧ Scene.Shows ⟨p, population, last⟩ final
  | [], _, s, reachable, h, found => by cases found; exact ⟨s, reachable, h⟩
  | _ :: _, _, _, reachable, h, found =>
    have ⟨_, stepped, found⟩ := Option.bind_eq_some_iff.1 found
    have ⟨_, _, step, shows⟩ := step_sound h stepped
    play_sound (reachable.step step) shows found

theorem lists_get {arguments : List Int} {table : Table} (once : (table.map Prod.fst).Nodup) :
    table.Lists arguments (table.get arguments 0) := by
  refine ⟨fun other listed => ?_, fun nonzero => (table.get_cases arguments 0).resolve_right fun h => nonzero h.1⟩
  induction table with
  | nil => cases listed
  | cons row rest ih =>
    have ⟨fresh, once⟩ := List.nodup_cons.1 once
    rcases List.mem_cons.1 listed with rfl | later
    · exact (if_pos rfl).symm
    · exact (ih once later).trans (if_neg fun same => fresh (List.mem_map.2 ⟨_, later, same.symm⟩)).symm

theorem starts_sound {p : Protocol} {run : Run} (h : run.starts p = true) :
    ∃ s, Initial p run.population.world s ∧ Scene.Shows ⟨p, run.population, run.first⟩ s := by
  simp only [Run.starts, Table.fits, Bool.and_eq_true, List.all_eq_true, decide_eq_true_eq, Bool.or_eq_true,
    List.contains_iff_mem, List.isEmpty_iff] at h
  obtain ⟨⟨⟨⟨actors, -⟩, tables⟩, axioms⟩, conditions⟩ := h
  have tables : ∀ field, ((run.fields.getD field []).map Prod.fst).Nodup ∧
      (field ∈ p.free ∨ run.fields.getD field [] = []) := fun field => by
    rw [List.getD_eq_getElem?_getD]
    cases found : run.fields[field]? with
    | none => exact ⟨List.nodup_nil, .inr rfl⟩
    | some table =>
      have := tables (table, field) (List.mk_mem_zipIdx_iff_getElem?.2 found)
      exact ⟨nodup_of_distinct this.1.1.1, this.2⟩
  let s : State := ⟨fun field actor keys => Table.get (actor :: keys) 0 (run.fields.getD field []), [], [], []⟩
  have shows : Scene.Shows ⟨p, run.population, run.first⟩ s :=
    ⟨fun field _ _ _ => lists_get (tables field).1, rfl, rfl, rfl⟩
  exact ⟨s, ⟨actors, fun formula listed => holds_sound shows (axioms formula listed),
    fun formula listed => holds_sound shows (conditions formula listed),
    fun field bound _ _ => congrArg (Table.get _ 0) ((tables field).2.resolve_left bound), rfl, rfl, rfl⟩, shows⟩

theorem violates_sound {p : Protocol} {property : Formula} {run : Run} (h : violates p property run = true) :
    ¬Safe p property := fun safe => by
  unfold violates at h
  simp only [Bool.and_eq_true] at h
  have ⟨⟨_, starts⟩, ends⟩ := h
  have ⟨_, start, shows⟩ := starts_sound starts
  cases played : play p run.population run.moves run.first with
  | none => rw [played] at ends; cases ends
  | some last =>
    rw [played, Option.any_some] at ends
    have ⟨final, reachable, shows⟩ := play_sound (.initial start) shows played
    exact Bool.false_ne_true ((formula_sound shows bound_nil property _ (beq_iff_eq.1 ends)).1 (safe _ _ reachable))

end Hindsight.Internal
