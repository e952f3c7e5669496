import Hindsight.Internal.CountSound
/-! # Runs, and the messages that they send -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {p : Protocol} {w : World} {s next final : State} {cause : Cause}

/-- Some steps lead from one state to the other. -/
inductive Leads (p : Protocol) (w : World) (first : State) : State → Prop where
  | here : Leads p w first first
  | step {s next : State} {cause : Cause} : Leads p w first s → Step p w s cause next → Leads p w first next

theorem Leads.trans {first : State} (before : Leads p w first s) (after : Leads p w s final) :
    Leads p w first final := by
  induction after with
  | here => exact before
  | step _ step ih => exact ih.step step

theorem reachable_iff : Reachable p w s ↔ ∃ first, Initial p w first ∧ Leads p w first s := by
  constructor
  · intro h
    induction h with
    | initial start => exact ⟨_, start, .here⟩
    | step _ step ih => exact have ⟨first, start, run⟩ := ih; ⟨first, start, run.step step⟩
  · intro ⟨_, start, run⟩
    induction run with
    | here => exact .initial start
    | step _ step ih => exact ih.step step

/-- The history of `s` is part of the history of `final`. -/
def Precedes (s final : State) : Prop := ∀ id m, entry s.sent id = some m → entry final.sent id = some m

theorem entry_append {α : Type} (old new : List α) (id : Int) :
    entry (old ++ new) id = if id < old.length then entry old id else entry new (id - old.length) := by
  cases id with
  | negSucc n => rw [then_branch (by rw [Int.negSucc_eq]; omega)]; rfl
  | ofNat n =>
    show (old ++ new)[n]? = if (n : Int) < old.length then old[n]? else entry new ((n : Int) - old.length)
    rw [List.getElem?_append]
    split
    · rw [then_branch (by omega)]
    · rw [else_branch (by omega), show (n : Int) - old.length = (n - old.length : Nat) by omega]; rfl

theorem entry_bounds {α : Type} {list : List α} {id : Int} {a : α} (h : entry list id = some a) :
    0 ≤ id ∧ id < list.length := by
  have ⟨_, same, get⟩ := entry_eq_some.1 h
  have ⟨less, _⟩ := List.getElem?_eq_some_iff.1 get
  omega

theorem entry_eq_none {α : Type} {list : List α} {id : Int} (h : id < 0 ∨ list.length ≤ id) : entry list id = none := by
  cases found : entry list id with
  | none => rfl
  | some _ => have := entry_bounds found; omega

theorem entry_map {α β : Type} (f : α → β) (list : List α) : ∀ id, entry (list.map f) id = (entry list id).map f
  | .ofNat _ => List.getElem?_map
  | .negSucc _ => rfl

theorem precedes_of_step (h : Step p w s cause next) : Precedes s next := by
  cases h with
  | act => exact fun id m found => by rw [entry_append, then_branch (entry_bounds found).2, found]
  | lose => exact fun _ _ found => found

theorem Leads.precedes (h : Leads p w s final) : Precedes s final := by
  induction h with
  | here => exact fun _ _ found => found
  | step _ step ih => exact fun id m found => precedes_of_step step id m (ih id m found)

theorem query_handled {event : Event} {id : Int} :
    s.query (.handled event) id = if (event, id) ∈ s.handled then 1 else 0 := by
  simp only [State.query]

theorem query_lost {event : Event} {id : Int} : s.query (.lost event) id = if (event, id) ∈ s.lost then 1 else 0 := by
  simp only [State.query]

theorem handled_ne_zero {event : Event} {id : Int} : s.query (.handled event) id ≠ 0 ↔ (event, id) ∈ s.handled := by
  rw [query_handled]
  split
  · exact iff_of_true (by decide) ‹_›
  · exact iff_of_false (by decide) ‹_›

theorem sent_ne_zero {event : Event} {id : Int} :
    s.query (.sent event) id ≠ 0 ↔ ∃ m, entry s.sent id = some m ∧ m.event = event := by
  cases found : entry s.sent id with
  | none => simp only [State.query, found, ne_eq, not_true_eq_false, reduceCtorEq, false_and, exists_false]
  | some m =>
    simp only [State.query, found, Option.some.injEq, exists_eq_left']
    split
    · exact iff_of_true (by decide) ‹_›
    · exact iff_of_false (by decide) ‹_›

theorem available_of_pending {again : Bool} {id : Int} {m : Message} (h : s.Pending id m) : s.Available again id m := by
  cases again
  · exact h
  · exact ⟨h.1, True.intro, h.2.2⟩

/-- Only a sent message is handled. -/
theorem sent_of_handled (h : Reachable p w s) {event : Event} {id : Int} (handled : (event, id) ∈ s.handled) :
    ∃ m, entry s.sent id = some m ∧ m.event = event := by
  induction h with
  | initial start => rw [start.quiet.2.1] at handled; cases handled
  | @step s _ _ _ step ih =>
    suffices ∃ m, entry s.sent id = some m ∧ m.event = event from
      this.imp fun m found => ⟨precedes_of_step step id m found.1, found.2⟩
    cases step with
    | lose => exact ih handled
    | @act _ t _ _ _ _ _ _ _ receives =>
      generalize t.consumes = consumes at receives
      cases receives with
      | nothing => exact ih handled
      | message pending =>
        rcases List.mem_cons.1 handled with same | old
        · cases same; exact ⟨_, pending.1, rfl⟩
        · exact ih old

/-- `origin` and `member` say which send made each new message, and for which member. -/
structure Origins (w : World) (s : State) (actor : Int) (arguments : List Int) (sends : List Send)
    (sent : List Message) (origin member : Int → Int) : Prop where
  made : ∀ (position : Nat) send id, sends[position]? = some send → origin id = position + 1 →
    send.Covers w s (actor :: arguments) (member id) ∧ entry s.sent id = none ∧
      entry sent id = some (send.message w s actor arguments (member id))
  unique : ∀ (position : Nat) id other, origin id = position + 1 → origin other = position + 1 →
    member id = member other → id = other
  total : ∀ (position : Nat) send x, sends[position]? = some send → send.Covers w s (actor :: arguments) x →
    ∃ id, origin id = position + 1 ∧ member id = x
  old : ∀ id, entry sent id = entry s.sent id ∨
    ∃ (position : Nat) (send : Send), sends[position]? = some send ∧ origin id = position + 1

theorem position_unique {α : Type} {a : α} : ∀ {list : List α} {i j : Nat}, list.Nodup → list[i]? = some a →
    list[j]? = some a → i = j
  | [], _, _, _, h, _ => by rw [List.getElem?_nil] at h; cases h
  | b :: rest, i, j, nodup, first, second => by
    have ⟨fresh, nodup⟩ := List.nodup_cons.1 nodup
    cases i <;> cases j <;> simp only [List.getElem?_cons_zero, List.getElem?_cons_succ] at first second
    · rfl
    · cases first; exact absurd (List.mem_of_getElem? second) fresh
    · cases second; exact absurd (List.mem_of_getElem? first) fresh
    · rw [position_unique nodup first second]

theorem origins_of_sends {actor : Int} {arguments : List Int} {sends : List Send} {messages : List Message}
    (h : Sends w s actor arguments sends messages) :
    ∃ origin member, Origins w s actor arguments sends (s.sent ++ messages) origin member := by
  obtain ⟨made, nodup, exactly, rfl⟩ := h
  let source := fun id : Int => entry made (id - s.sent.length)
  obtain ⟨origin, originIs⟩ : ∃ f : Int → Int, ∀ id, f id = ((source id).map fun m => (m.1 : Int) + 1).getD 0 :=
    ⟨_, fun _ => rfl⟩
  obtain ⟨member, memberIs⟩ : ∃ f : Int → Int, ∀ id, f id = ((source id).map fun m => m.2.2).getD 0 := ⟨_, fun _ => rfl⟩
  have listed : ∀ {id m}, source id = some m → sends[m.1]? = some m.2.1 ∧ m.2.1.Covers w s (actor :: arguments) m.2.2 :=
    fun found => have ⟨_, _, get⟩ := entry_eq_some.1 found; (exactly _ _ _).1 (List.mem_of_getElem? get)
  have traced : ∀ {id : Int} {position : Nat}, origin id = position + 1 →
      ∃ send, source id = some (position, send, member id) := fun {id position} h => by
    rw [originIs] at h
    rw [memberIs]
    cases found : source id <;> simp only [found, Option.map_none, Option.map_some, Option.getD_none,
      Option.getD_some] at h ⊢
    · omega
    · rename_i m
      obtain rfl : m.1 = position := by omega
      exact ⟨m.2.1, rfl⟩
  refine ⟨origin, member, fun position send id get h => ?_, fun position id other first second same => ?_,
    fun position send x get covers => ?_, fun id => ?_⟩
  · have ⟨_, found⟩ := traced h
    have ⟨again, covers⟩ := listed found
    cases get.symm.trans again
    have fresh := (entry_bounds found).1
    refine ⟨covers, entry_eq_none (by omega), ?_⟩
    rw [entry_append, else_branch (by omega), entry_map]
    exact congrArg _ found
  · have ⟨_, first⟩ := traced first
    have ⟨_, second⟩ := traced second
    cases (listed first).1.symm.trans (listed second).1
    rw [same] at first
    have ⟨i, _, first⟩ := entry_eq_some.1 first
    have ⟨j, _, second⟩ := entry_eq_some.1 second
    have := position_unique nodup first second
    omega
  · have ⟨i, found⟩ := List.mem_iff_getElem?.1 ((exactly _ _ _).2 ⟨get, covers⟩)
    have found : source (i + s.sent.length) = some (position, send, x) := entry_eq_some.2 ⟨i, by omega, found⟩
    exact ⟨i + s.sent.length, by rw [originIs, found]; rfl, by rw [memberIs, found]; rfl⟩
  · cases found : source id with
    | some m => exact .inr ⟨m.1, m.2.1, (listed found).1, by rw [originIs, found]; rfl⟩
    | none =>
      left
      rw [entry_append]
      split
      · rfl
      · rw [entry_map, entry_eq_none (list := s.sent) (by omega)]
        exact congrArg _ found

end Hindsight.Internal
