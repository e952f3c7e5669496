import Hindsight.Internal.Runner
import Hindsight.Internal.EvaluateSound
import Hindsight.Internal.WellformedSound
/-! # Each move that the runner makes is a step of the semantics -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {p : Protocol} {scene : Scene} {s : State} {vars arguments : List Int} {actor : Int}

theorem holds_sound {formula : Formula} (h : scene.Shows s) (holds : scene.holds vars formula = true) :
    formula.Holds scene.population.world s vars [] := by
  unfold Scene.holds at holds
  cases found : scene.verdict vars formula <;> rw [found] at holds
  · cases holds
  · exact (verdict_sound h formula _ found).2 holds

theorem appended_eq {α : Type} : ∀ first second : List α, appended first second = first ++ second
  | [], _ => rfl
  | a :: rest, second => congrArg (a :: ·) (appended_eq rest second)

theorem marked_of_mem {event : Event} {id : Int} {marks : List (Event × Int)} (h : (event, id) ∈ marks) :
    marked event id marks = true :=
  (anyOf_eq _ _).trans (List.any_eq_true.2 ⟨_, h, pick_and.2 ⟨intEq_iff.2 rfl, Nat.beq_refl _⟩⟩)

theorem available_of_scene {again : Bool} {id : Int} {m : Message} (h : scene.Shows s)
    (found : scene.available again id = some m) : s.Available again id m := by
  have ⟨_, sent, found⟩ := Option.bind_eq_some_iff.1 found
  obtain ⟨unmarked, ⟨⟩⟩ := provided_eq_some found
  simp only [Bool.and_eq_true, Bool.or_eq_true, Bool.not_eq_true', Bool.eq_false_iff, ne_eq] at unmarked
  rw [State.Available, h.sent, h.handled, h.lost]
  refine ⟨?_, ?_, mt marked_of_mem unmarked.2⟩
  · cases id
    · exact (lookup_eq _ _).symm.trans sent
    · cases sent
  · cases again
    · exact mt marked_of_mem (unmarked.1.resolve_left Bool.false_ne_true)
    · exact True.intro

theorem receive_sound {consumes : Option Event} {id : Option Int} {handled : List (Event × Int)} (h : scene.Shows s)
    (found : scene.receive p actor arguments consumes id = some handled) :
    Receives p s actor arguments consumes handled := by
  unfold Scene.receive at found
  split at found
  · cases found; exact .nothing
  · have ⟨m, pending, found⟩ := Option.bind_eq_some_iff.1 found
    obtain ⟨checked, ⟨⟩⟩ := provided_eq_some found
    simp only [Bool.and_eq_true, beq_iff_eq, Bool.not_eq_true', Bool.eq_false_iff, ne_eq, List.any_eq_true, h.query,
      ← h.handled, sameList_iff] at checked
    obtain ⟨⟨⟨rfl, target⟩, payload⟩, fresh⟩ := checked
    exact .message (available_of_scene h pending) target payload
      fun affine other old same => fresh ⟨affine, _, old, ⟨rfl, same.1⟩, same.2⟩
  · cases found

/-! ## Updates -/

theorem updated_sound {field : Field} {reach : Nat} {span : Span} {owner : Int} {spans : List Span} {keys : List Int}
    (h : scene.Shows s) (first : span.Has owner) (rest : Span.Have spans keys) (updates : List Update) :
    ((scene.updated actor arguments updates field).1 reach span spans).Has
      (s.updated scene.population.world actor arguments updates field owner keys) := by
  have old := h.fields field reach first rest
  unfold State.updated
  induction updates with
  | nil => exact old
  | cons update later ih =>
    show Span.Has ((pick (Nat.beq update.field field) (scene.written actor arguments update (scene.snapshot.fields field))
      (scene.updated actor arguments later field) : Store).1 reach span spans) _
    rw [List.find?_cons]
    cases named : Nat.beq update.field field
    · rw [Bool.eq_false_iff.2 fun same => Nat.ne_of_beq_eq_false named (beq_iff_eq.1 same : update.field = field)]
      exact ih
    · rw [beq_iff_eq.2 (Nat.eq_of_beq_eq_true named)]
      have new := term_sound (scene := ⟨scene.population, scene.snapshot, false, reach⟩) (vars := actor :: arguments) h rest
        update.value
      have writer : (pick update.global 0 actor : Int) = bif update.global then 0 else actor := by cases update.global <;> rfl
      rw [← Span.kept_eq (Scene.term _ _ _ _)] at new
      refine cast (congrArg _ ?_) (chosen_sound (first.equal Span.has_exact) new old)
      rw [writer]
      by_cases same : owner = bif update.global then 0 else actor
      · exact (choose_pos same).trans (then_branch same).symm
      · exact (choose_neg same).trans (else_branch same).symm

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

theorem recipients_sound {send : Send} {member : Int} {members : List Int} (h : scene.Shows s)
    (found : scene.recipients vars send = some members) :
    member ∈ members ↔ send.Covers scene.population.world s vars member := by
  have within : ∀ {cells}, Span.Among member cells → scene.members vars send cells = some members →
      (member ∈ members ↔ send.Covers scene.population.world s vars member) :=
    fun among known => (members_sound h known).trans ⟨And.right, (⟨among, ·⟩)⟩
  exact (firstOf_eq_some found).elim (within (Span.among_cells _ _ _)) fun found =>
    (firstOf_eq_some found).elim (within (Span.among_cells _ _ _)) (within (scene.among_cells _))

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
      (member ∈ (scene.recipients (actor :: arguments) send).getD [] ↔
        send.Covers scene.population.world s (actor :: arguments) member) := fun get => by
    have ⟨_, known⟩ := Option.isSome_iff_exists.1 (allOf_iff.1 finite _ (List.mem_of_getElem? get))
    rw [known]
    exact recipients_sound h known
  simp only [Scene.made, List.mem_flatMap, List.mem_map, List.mem_zipIdx_iff_getElem?]
  constructor
  · rintro ⟨_, get, _, listed, ⟨⟩⟩
    exact ⟨get, (exactly get).1 listed⟩
  · exact fun ⟨get, covers⟩ => ⟨(send, position), get, member, (exactly get).2 covers, rfl⟩

/-! ## Runs -/

theorem step_sound {move : Move} {after : Snapshot} (h : scene.Shows s) (found : scene.step p move = some after) :
    ∃ cause next, Step p scene.population.world s cause next ∧ after.Shows next := by
  cases move with
  | lose id =>
    obtain ⟨m, pending, rfl⟩ := Option.map_eq_some_iff.1 found
    exact ⟨_, _, .lose (available_of_scene h pending), h.fields, h.sent, h.handled, congrArg (_ :: ·) h.lost⟩
  | act position actor arguments id =>
    have ⟨t, get, found⟩ := Option.bind_eq_some_iff.1 found
    have ⟨checked, found⟩ := provided_eq_some found
    have ⟨handled, received, found⟩ := Option.bind_eq_some_iff.1 found
    obtain ⟨messages, sent, rfl⟩ := Option.map_eq_some_iff.1 found
    have ⟨reach, sent⟩ := settle_eq_some sent
    simp only [Bool.and_eq_true, intEq_iff, lengthOf_eq] at checked
    have ⟨⟨machine, size⟩, guard⟩ := checked
    have sends := send_sound (scene := { scene with reach }) h sent
    rw [appended_eq, appended_eq]
    exact ⟨_, _, .act ((lookup_eq _ _).symm.trans get) machine (Nat.eq_of_beq_eq_true size) (receive_sound h received)
      (holds_sound h guard) sends, fun _ _ _ _ _ _ first rest => updated_sound h first rest _,
      congrArg (· ++ _) h.sent, congrArg (_ ++ ·) h.handled, h.lost⟩

theorem play_sound {population : Population} {last : Snapshot} :
    ∀ {moves : List Move} {snapshot : Snapshot} {s : State}, Reachable p population.world s → snapshot.Shows s →
      play p population moves snapshot = some last → ∃ final, Reachable p population.world final ∧ last.Shows final
  | [], _, s, reachable, h, found => by cases found; exact ⟨s, reachable, h⟩
  | _ :: _, snapshot, _, reachable, h, found =>
    have ⟨_, stepped, found⟩ := Option.bind_eq_some_iff.1 found
    have ⟨_, _, step, shows⟩ := step_sound (scene := ⟨population, snapshot, false, 0⟩) h stepped
    play_sound (reachable.step step) shows found

theorem starts_sound {run : Run} (h : run.starts p = true) : ∃ s, Initial p run.population.world s ∧ run.first.Shows s := by
  simp only [Run.starts, Bool.and_eq_true, List.all_eq_true, decide_eq_true_eq, Bool.or_eq_true,
    List.contains_iff_mem, List.isEmpty_iff] at h
  obtain ⟨⟨⟨actors, tables⟩, axioms⟩, conditions⟩ := h
  have tables : ∀ field, run.table field = [] ∨ field ∈ p.free := fun field => by
    rw [Run.table, List.getD_eq_getElem?_getD]
    cases found : run.fields[field]? with
    | none => exact .inl rfl
    | some table => exact tables (table, field) (List.mk_mem_zipIdx_iff_getElem?.2 found)
  let s : State := ⟨fun field actor keys => (run.table field).get (actor :: keys) 0, [], [], []⟩
  have shows : Scene.Shows ⟨run.population, run.first, false, 0⟩ s :=
    ⟨fun _ _ _ _ _ _ first rest => read_sound (.cons first rest), rfl, rfl, rfl⟩
  exact ⟨s, ⟨actors, fun formula listed => holds_sound shows (axioms formula listed),
    fun formula listed => holds_sound shows (conditions formula listed),
    fun field bound _ _ => congrArg (Table.get _ 0) ((tables field).resolve_right bound), rfl, rfl, rfl⟩, shows⟩

theorem last_sound {run : Run} {formula : Formula} {truth : Bool}
    (h : (run.last p).any (·.verdict [] formula == some truth) = true) :
    ∃ s, Reachable p run.population.world s ∧ (formula.Holds run.population.world s [] [] ↔ truth = true) := by
  have ⟨_, found, ends⟩ := any_eq_true h
  have ⟨starts, found⟩ := provided_eq_some found
  obtain ⟨last, played, rfl⟩ := Option.map_eq_some_iff.1 found
  have ⟨_, start, shows⟩ := starts_sound starts
  have ⟨s, reachable, shows⟩ := play_sound (.initial start) shows played
  exact ⟨s, reachable, verdict_sound (scene := ⟨run.population, last, true, 0⟩) shows formula truth (beq_iff_eq.1 ends)⟩

theorem violates_sound {property : Formula} {run : Run} (h : violates p property run = true) :
    ¬Safe p property := fun safe => by
  unfold violates at h
  have ⟨s, reachable, fails⟩ := last_sound (Bool.and_eq_true_iff.1 h).2
  exact Bool.false_ne_true (fails.1 (safe _ s reachable))

end Hindsight.Internal
