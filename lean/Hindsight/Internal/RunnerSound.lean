import Hindsight.Internal.Runner
import Hindsight.Internal.EvaluateSound
import Hindsight.Internal.WellformedSound
/-! # Each move that the runner makes is a step of the semantics -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {scene : Scene} {s : State} {vars arguments : List Int} {actor : Int}

theorem holds_sound {formula : Formula} (h : scene.Shows s) (holds : scene.holds vars formula = true) :
    formula.Holds scene.population.world s vars [] :=
  (verdict_sound h formula true (beq_iff_eq.1 holds)).2 rfl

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

theorem keyLists_cover : ∀ keys : List Int, ∃ spans ∈ keyLists scene.cells keys.length, Span.Have spans keys
  | [] => ⟨[], List.mem_cons_self, .nil⟩
  | key :: rest =>
    have ⟨spans, listed, have_rest⟩ := keyLists_cover rest
    have ⟨cell, among, has⟩ := Span.among_cells scene.reach key scene.range
    ⟨cell :: spans, List.mem_flatMap.2 ⟨_, listed, List.mem_map_of_mem (f := (· :: spans)) among⟩, .cons has have_rest⟩

theorem mem_rows {owner : Int} {update : Update} {row : List Int × Int} : row ∈ scene.rows vars owner update ↔
    ∃ spans ∈ scene.keys update, (scene.term vars spans update.value).value = some row.2 ∧ row.2 ≠ 0 ∧
      ∃ keys, Span.values spans = some keys ∧ row.1 = owner :: keys := by
  rw [Scene.rows, List.mem_filterMap]
  refine exists_congr fun spans => and_congr Iff.rfl ⟨fun found => ?_, fun ⟨value, nonzero, _, keys, same⟩ => ?_⟩
  · have ⟨_, value, found⟩ := Option.bind_eq_some_iff.1 found
    have ⟨nonzero, found⟩ := provided_eq_some found
    obtain ⟨_, keys, rfl⟩ := Option.map_eq_some_iff.1 found
    exact ⟨value, bne_iff_ne.1 nonzero, _, keys, rfl⟩
  · rw [value, Option.bind_some, bne_iff_ne.2 nonzero, keys, Option.map_some, ← same]; rfl

theorem rows_sound {owner : Int} {update : Update} {keys : List Int} (h : scene.Shows s)
    (finite : scene.finiteUpdate vars update = true) (arity : keys.length = scene.protocol.fields.getD update.field 0) :
    (scene.rows vars owner update).Lists (owner :: keys) (update.value.value scene.population.world s vars keys) := by
  refine ⟨fun other row => ?_, fun nonzero => ?_⟩
  · obtain ⟨_, _, found, _, _, single, ⟨⟩⟩ := mem_rows.1 row
    exact (term_sound h (Span.have_of_values single) _).value _ found
  · have ⟨spans, listed, has⟩ := keyLists_cover (scene := scene) keys
    rw [arity] at listed
    have ⟨value, found, allowed⟩ := any_eq_true (List.all_eq_true.1 finite spans listed)
    cases (term_sound h has _).value _ found
    have ⟨_, single⟩ := Option.isSome_iff_exists.1 ((Bool.or_eq_true_iff.1 allowed).resolve_left (nonzero <| beq_iff_eq.1 ·))
    cases has.values _ single
    exact mem_rows.2 ⟨spans, listed, found, nonzero, _, single, rfl⟩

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
      simp only [↓reduceIte, not_true_eq_false, and_false, or_false]
      exact rows_sound h (List.all_eq_true.1 finite _ (List.mem_of_find?_eq_some found)) arity
    · have others : ∀ value, (owner :: keys, value) ∉ scene.rows (actor :: arguments) writer update :=
        fun _ listed => have ⟨_, _, _, _, _, _, head⟩ := mem_rows.1 listed; same (List.cons.inj head).1
      simp only [same, ↓reduceIte, others, false_or, not_false_eq_true, and_true]
      exact old

/-! ## Sends -/

theorem decides_covers {send : Send} {cell : Span} {member : Int} (h : scene.Shows s) (has : cell.Has member) :
    Decides (scene.covers vars send cell) (send.Covers scene.population.world s vars member) :=
  decidedBy_false (formula_sound h (.cons has .nil) _) <| Gives.decides <| gives_provided fun _ =>
    (term_sound h (.cons has .nil) _).value.map fun target => decide (scene.population.world.machine target ≠ 0)

theorem members_sound {send : Send} (h : scene.Shows s) {member : Int} : ∀ {cells : List Span} {members : List Int},
    scene.members vars send cells = some members →
      (member ∈ members ↔ Span.Among member cells ∧ send.Covers scene.population.world s vars member)
  | [], _, found => by cases found; exact iff_of_false nofun fun ⟨⟨_, among, _⟩, _⟩ => nomatch among
  | cell :: rest, members, found => by
    change (Option.rec none (fun covered => pick covered
      (cell.value.bind fun x => (scene.members vars send rest).map (x :: ·)) (scene.members vars send rest))
      (scene.covers vars send cell) : Option (List Int)) = _ at found
    rw [Span.Among]
    simp only [List.mem_cons, exists_eq_or_imp]
    rw [or_and_right]
    rcases covers : scene.covers vars send cell with _ | _ | _ <;> rw [covers] at found
    · cases found
    · exact (members_sound h found).trans
        ⟨.inr, (·.resolve_left fun here => Bool.false_ne_true ((decides_covers h here.1 _ covers).1 here.2))⟩
    · have ⟨x, single, more⟩ := Option.bind_eq_some_iff.1 found
      obtain ⟨_, later, rfl⟩ := Option.map_eq_some_iff.1 more
      cases cell <;> cases single
      exact List.mem_cons.trans <| or_congr
        ⟨fun same => by rw [same]; exact ⟨Span.has_exact, (decides_covers h Span.has_exact _ covers).2 rfl⟩,
          fun here => here.1.eq.symm⟩
        (members_sound h later)

theorem messages_sound (h : scene.Shows s) : ∀ made : List (Nat × Send × Int),
    Gives (scene.messages actor arguments made)
      (made.map fun (_, send, member) => send.message scene.population.world s actor arguments member)
  | [] => gives_some
  | (_, send, member) :: rest => by
    have bound : Span.Have [.exact member] [member] := .cons Span.has_exact .nil
    have first : Gives (scene.message actor arguments send member)
        (send.message scene.population.world s actor arguments member) :=
      (term_sound h bound _).value.bind ((terms_sound h bound _).values.map _)
    exact first.bind ((messages_sound h rest).map _)

theorem send_sound {sends : List Send} {messages : List Message} (h : scene.Shows s)
    (found : scene.send actor arguments sends = some messages) :
    Sends scene.population.world s actor arguments sends messages := by
  have ⟨checked, found⟩ := provided_eq_some found
  have ⟨finite, once⟩ := Bool.and_eq_true_iff.1 checked
  refine ⟨scene.made (actor :: arguments) sends, ?_, fun position send member => ?_, messages_sound h _ _ found⟩
  · exact (List.pairwise_map.1 (nodup_of_distinct once)).imp fun differs same => differs (by rw [same])
  have exactly : ∀ {send} {position : Nat}, sends[position]? = some send →
      (member ∈ (scene.members (actor :: arguments) send scene.cells).getD [] ↔
        send.Covers scene.population.world s (actor :: arguments) member) := fun get => by
    have ⟨_, known⟩ := Option.isSome_iff_exists.1 (List.all_eq_true.1 finite _ (List.mem_of_getElem? get))
    rw [known]
    exact (members_sound h known).trans ⟨And.right, (⟨Span.among_cells _ _ _, ·⟩)⟩
  simp only [Scene.made, List.mem_flatMap, List.mem_map, List.mem_zipIdx_iff_getElem?]
  constructor
  · rintro ⟨_, get, _, listed, ⟨⟩⟩
    exact ⟨get, (exactly get).1 listed⟩
  · exact fun ⟨get, covers⟩ => ⟨(send, position), get, member, (exactly get).2 covers, rfl⟩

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
    have ⟨reach, found⟩ := settle_eq_some found
    have ⟨finite, found⟩ := provided_eq_some found
    obtain ⟨messages, sent, rfl⟩ := Option.map_eq_some_iff.1 found
    simp only [Bool.and_eq_true, beq_iff_eq] at checked
    have ⟨⟨machine, size⟩, guard⟩ := checked
    have sends := send_sound (h.reaching reach) sent
    exact ⟨_, _, .act get machine size (receive_sound h received) (holds_sound h guard) sends,
      fun _ _ _ => updated_sound (h.reaching reach) finite, congrArg (· ++ _) h.sent, congrArg (_ ++ ·) h.handled, h.lost⟩

theorem play_sound {p : Protocol} {population : Population} {last : Snapshot} :
    ∀ {moves : List Move} {snapshot : Snapshot} {s : State}, Reachable p population.world s →
      Scene.Shows ⟨p, population, snapshot, 0⟩ s → play p population moves snapshot = some last →
      ∃ final, Reachable p population.world final ∧ Scene.Shows ⟨p, population, last, 0⟩ final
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
    rw [Table.get_cons]
    rcases List.mem_cons.1 listed with rfl | later
    · exact (then_branch rfl).symm
    · exact (ih once later).trans (else_branch fun same => fresh (List.mem_map.2 ⟨_, later, same.symm⟩)).symm

theorem starts_sound {p : Protocol} {run : Run} (h : run.starts p = true) :
    ∃ s, Initial p run.population.world s ∧ Scene.Shows ⟨p, run.population, run.first, 0⟩ s := by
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
  have shows : Scene.Shows ⟨p, run.population, run.first, 0⟩ s :=
    ⟨fun field _ _ _ => lists_get (tables field).1, rfl, rfl, rfl⟩
  exact ⟨s, ⟨actors, fun formula listed => holds_sound shows (axioms formula listed),
    fun formula listed => holds_sound shows (conditions formula listed),
    fun field bound _ _ => congrArg (Table.get _ 0) ((tables field).2.resolve_left bound), rfl, rfl, rfl⟩, shows⟩

theorem last_sound {p : Protocol} {run : Run} {formula : Formula} {truth : Bool}
    (h : (run.last p).any (·.verdict [] formula == some truth) = true) :
    ∃ s, Reachable p run.population.world s ∧ (formula.Holds run.population.world s [] [] ↔ truth = true) := by
  have ⟨_, found, ends⟩ := any_eq_true h
  have ⟨starts, found⟩ := provided_eq_some found
  obtain ⟨last, played, rfl⟩ := Option.map_eq_some_iff.1 found
  have ⟨_, start, shows⟩ := starts_sound starts
  have ⟨s, reachable, shows⟩ := play_sound (.initial start) shows played
  exact ⟨s, reachable, verdict_sound shows formula truth (beq_iff_eq.1 ends)⟩

theorem violates_sound {p : Protocol} {property : Formula} {run : Run} (h : violates p property run = true) :
    ¬Safe p property := fun safe => by
  unfold violates at h
  have ⟨s, reachable, fails⟩ := last_sound (Bool.and_eq_true_iff.1 h).2
  exact Bool.false_ne_true (fails.1 (safe _ s reachable))

end Hindsight.Internal
