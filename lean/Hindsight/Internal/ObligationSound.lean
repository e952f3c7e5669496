import Hindsight.Internal.Causal
/-! # A point at which a node first holds satisfies the facts of one of its obligations -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

variable {p : Protocol} {w : World} {s next final : State} {I J : Frame} {ρ σ β : Env} {n : Nat}
  {origin member : Int → Int}

/-! ## Frames -/

/-- The frame, with the functions that describe the sends of one step. -/
def Frame.during (I : Frame) (origin member : Int → Int) : Frame
  | .origin => fun id _ => origin id
  | .member => fun id _ => member id
  | symbol => I symbol

theorem agree_during : Agree .node (I.during origin member) I := fun symbol has => by
  cases symbol <;> first | rfl | exact absurd has Bool.false_ne_true

theorem Agree.handler (h : Agree .node I (frame w s final)) : Agree .handler I (frame w s s) := fun symbol has => by
  cases symbol <;> first | exact h _ rfl | exact absurd has Bool.false_ne_true

theorem Fact.and {a b : Expr} (left : Fact w I n ρ a) (right : Fact w I n ρ b) : Fact w I n ρ (op .and a b) :=
  ⟨⟨left.inScope, right.inScope⟩, holds_and.2 ⟨left.holds, right.holds⟩⟩

theorem Fact.top : Fact w I n ρ (const .top) := ⟨⟨⟩, holds_top⟩

theorem Fact.each {α : Type} {f : α → Expr} {list : List α} (h : ∀ a ∈ list, Fact w I n ρ (f a)) :
    Fact w I n ρ (conjunction (mapList f list)) := by
  induction list with
  | nil => exact .top
  | cons a rest ih => exact (List.forall_mem_cons.1 h).1.and (ih (List.forall_mem_cons.1 h).2)

theorem Fact.mono {m : Nat} {e : Expr} (h : Fact w I n ρ e) (more : n ≤ m) : Fact w I m ρ e :=
  ⟨h.inScope.mono more (Nat.le_refl 0), h.holds⟩

/-! ## The initial state -/

theorem initialFacts_sound {node : Node} (wellformed : WellformedProtocol p) (start : Initial p w s)
    (inScope : ∀ literal ∈ node.literals, Scoped node.vars 0 literal)
    (holds : ∀ literal ∈ node.literals, Holds w (frame w s final) ρ unbound literal) :
    Fact w (frame w s final) node.vars ρ (initialFacts p node.literals) := by
  have given : Fact w (frame w s final) node.vars ρ
      (op .and (conjunction node.literals) (conjunction (mapList ofFormula p.initial))) := by
    refine .and ⟨scoped_conjunction.2 inScope, holds_conjunction.2 holds⟩ (.each fun formula member => ?_)
    have within := wellformed.initial formula member
    exact Fact.mono ⟨within.inScope, (within.holds_iff (Agree.handler fun _ _ => rfl) nofun nofun).2
      ((holds_ofFormula [] formula).2 (start.conditions formula member))⟩ (Nat.zero_le _)
  refine ⟨given.inScope.mapApps fun symbol a b d left right => ?_, ?_⟩
  · simp only [initially, pick_eq]
    repeat' split
    all_goals first | exact ⟨left, right⟩ | exact True.intro
  · rw [Holds, initialFacts, value_mapApps (J := frame w s final)]
    · exact given.holds
    intro symbol a b β
    have ⟨sent, handled, lost⟩ := start.quiet
    simp only [initially, pick_eq]
    split
    · split
      · rfl
      · rename_i field bound
        refine (start.fields field (fun free => bound ?_) _ _).symm
        exact (anyOf_eq _ _).trans (List.any_eq_true.2 ⟨field, free, Nat.beq_refl _⟩)
    · have : ∀ id, entry s.sent id = none := fun id => entry_eq_none (by rw [sent, List.length_nil]; omega)
      simp only [frame, State.query, this]; rfl
    · simp only [frame, query_handled, handled, List.not_mem_nil, ↓reduceIte]; rfl
    · simp only [frame, query_lost, lost, List.not_mem_nil, ↓reduceIte]; rfl
    · rfl

/-! ## Predecessors, for any step -/

/-- With the values `σ`, the effect describes the step from frame `I` to frame `J`. -/
structure Effect.Describes (step : Effect) (w : World) (I J : Frame) (σ : Env) : Prop where
  enabled : Fact w I (step.own + 1) σ step.enabled
  updates : ∀ update ∈ step.updates, ∃ keys, Scoped (step.own + 1) keys (ofTerm update.value)
  after : ∀ symbol a b β, value w I σ β (step.after symbol a b) = J symbol (value w I σ β a) (value w I σ β b)
  sends : ∀ send ∈ step.sends, Fact w I (step.own + 1) σ (sending send)

theorem scoped_after {step : Effect} {symbol : Symbol} {a b : Expr} {d : Nat} (more : step.own + 1 ≤ n)
    (updates : ∀ update ∈ step.updates, ∃ keys, Scoped (step.own + 1) keys (ofTerm update.value))
    (left : Scoped n d a) (right : Scoped n d b) : Scoped n d (step.after symbol a b) := by
  have either : ∀ (c : Bool) {x y : Expr}, Scoped n d x → Scoped n d y → Scoped n d (pick c x y) :=
    fun c _ _ x y => by cases c <;> assumption
  unfold Effect.after
  split
  · generalize step.updates = list at updates
    induction list with
    | nil => exact ⟨left, right⟩
    | cons update rest ih =>
      have ⟨⟨_, new⟩, others⟩ := List.forall_mem_cons.1 updates
      exact either _ (x := choice _ _ _) ⟨⟨left, either _ True.intro (show 0 < n by omega)⟩,
        new.subst (fun _ less => Nat.lt_of_lt_of_le less more) fun j _ => scoped_item j right, left, right⟩ (ih others)
  · generalize step.sends = list
    induction list with
    | nil => exact ⟨left, right⟩
    | cons send rest ih => exact either _ (x := choice _ _ _) ⟨⟨⟨left, ⟨⟩⟩, ⟨⟩⟩, ⟨⟩, ih⟩ ih
  · exact either _ (x := choice _ _ _) ⟨⟨left, more⟩, ⟨⟩, left, right⟩ ⟨left, right⟩
  · exact either _ (x := choice _ _ _) ⟨⟨left, more⟩, ⟨⟩, left, right⟩ ⟨left, right⟩
  · exact ⟨left, right⟩

theorem Effect.Describes.facts {step : Effect} {literals : List Expr} (h : step.Describes w I J σ)
    (shifted : ∀ i, σ (step.own + 1 + i) = ρ i) (inScope : ∀ literal ∈ literals, Scoped n 0 literal)
    (after : ∀ literal ∈ literals, Holds w J ρ unbound literal)
    (before : ∃ literal ∈ literals, step.touches literal = true ∧ ¬Holds w I ρ unbound literal) :
    Fact w I (step.own + 1 + n) σ (step.facts literals) := by
  have more := Nat.le_add_right (step.own + 1) n
  have renamed : ∀ literal ∈ literals, Scoped (step.own + 1 + n) 0 (rename (step.own + 1) literal) :=
    fun literal member => (inScope literal member).subst (fun _ less => Nat.add_lt_add_left less _) nofun
  have meaning : ∀ K literal, value w K σ unbound (rename (step.own + 1) literal) = value w K ρ unbound literal :=
    fun K literal => value_subst.trans (congrArg (value w K · unbound literal) (funext shifted))
  refine (h.enabled.mono more).and (.and (.each fun literal member => ⟨?_, ?_⟩)
    (.and ⟨?_, ?_⟩ (.each fun send member => (h.sends send member).mono more)))
  · exact (renamed literal member).mapApps fun _ _ _ _ => scoped_after more h.updates
  · rw [Holds, value_mapApps h.after, meaning]
    exact after literal member
  · rw [scoped_disjunction, mapList_eq, filterList_eq, List.forall_mem_map]
    exact fun literal member => (renamed literal (List.mem_filter.1 member).1).negated
  · have ⟨literal, member, touched, fails⟩ := before
    rw [holds_disjunction, mapList_eq, filterList_eq]
    refine ⟨_, List.mem_map_of_mem (List.mem_filter.2 ⟨member, touched⟩), holds_negated.2 ?_⟩
    rw [Holds, meaning]
    exact fails

/-! ## Loss -/

theorem pending_sound {id : Int} {m : Message} {index : Nat} (h : s.Pending id m) (is : σ index = id) :
    Fact w ((frame w s final).during origin member) (index + 1) σ (pending m.event (var index)) := by
  subst is
  have here : Scoped (index + 1) 0 (var index) := Nat.lt_succ_self index
  exact .and ⟨⟨⟨here, ⟨⟩⟩, ⟨⟩⟩, holds_isTrue.2 (sent_ne_zero.2 ⟨m, h.1, rfl⟩)⟩ <|
    .and ⟨⟨⟨here, ⟨⟩⟩, ⟨⟩⟩, holds_isFalse.2 (query_handled.trans (else_branch h.2.1))⟩ <|
    .and ⟨⟨⟨here, ⟨⟩⟩, ⟨⟩⟩, holds_isFalse.2 (query_lost.trans (else_branch h.2.2))⟩ .top

theorem available_sound {again : Bool} {id : Int} {m : Message} {index : Nat} (h : s.Available again id m)
    (is : σ index = id) :
    Fact w ((frame w s final).during origin member) (index + 1) σ (available again m.event (var index)) := by
  cases again
  · exact pending_sound h is
  subst is
  have here : Scoped (index + 1) 0 (var index) := Nat.lt_succ_self index
  exact .and ⟨⟨⟨here, ⟨⟩⟩, ⟨⟩⟩, holds_isTrue.2 (sent_ne_zero.2 ⟨m, h.1, rfl⟩)⟩ <|
    .and ⟨⟨⟨here, ⟨⟩⟩, ⟨⟩⟩, holds_isFalse.2 (query_lost.trans (else_branch h.2.2))⟩ .top

/-- The value of "handled" or "lost" after one message is added to the list. -/
theorem value_marked {event marked : Event} {a old : Expr} {index : Nat} {list : List (Event × Int)}
    (before : value w I σ β old = if (event, value w I σ β a) ∈ list then 1 else 0) :
    value w I σ β (pick (isEvent event (some marked)) (choice (op .eq a (var index)) (int 1) old) old) =
      if (event, value w I σ β a) ∈ (marked, σ index) :: list then 1 else 0 := by
  simp only [pick_eq, isEvent_iff, Option.some.injEq, List.mem_cons, Prod.mk.injEq]
  by_cases same : marked = event
  · rw [then_branch same, value_choose]
    by_cases here : value w I σ β a = σ index
    · rw [choose_pos (holds_eq.2 here), then_branch (.inl ⟨same.symm, here⟩)]; rfl
    · rw [choose_neg fun h => here (holds_eq.1 h), before]; simp only [here, and_false, false_or]
  · rw [else_branch same, before]; simp only [Ne.symm same, false_and, false_or]

theorem loss_describes {m : Message} (h : s.Pending (σ 0) m) :
    (Effect.ofLoss m.event).Describes w ((frame w s final).during origin member)
      ((frame w { s with lost := (m.event, σ 0) :: s.lost } final).during origin member) σ := by
  refine ⟨pending_sound h rfl, nofun, fun symbol a b β => ?_, nofun⟩
  rcases symbol with _ | _ | _ | (_ | _ | _ | _ | _ | _) | _ | _ | _
  case query.lost => exact (value_marked (list := s.lost) (by exact query_lost)).trans rfl
  all_goals rfl

/-! ## Transitions -/

section
variable {actor : Int} {arguments : List Int} {t : Transition}

/-- `σ` begins with the actor and the arguments, and the frame shows the state `s`. -/
structure Acting (w : World) (s : State) (actor : Int) (arguments : List Int) (I : Frame) (σ : Env) : Prop where
  agree : Agree .handler I (frame w s s)
  vars : ∀ i, i < arguments.length + 1 → σ i = envOf (actor :: arguments) i

theorem Acting.this (h : Acting w s actor arguments I σ) : σ 0 = actor :=
  (h.vars 0 (Nat.succ_pos _)).trans List.getD_cons_zero

theorem Acting.term {term : Term} {d : Nat} {bound : List Int} (h : Acting w s actor arguments I σ)
    (within : Within .handler (arguments.length + 1) d (ofTerm term)) (binders : ∀ i, i < d → β i = envOf bound i) :
    value w I σ β (ofTerm term) = term.value w s (actor :: arguments) bound :=
  (within.value_eq h.agree h.vars binders).trans (value_ofTerm bound term)

theorem Acting.formula {formula : Formula} {d : Nat} {bound : List Int} (h : Acting w s actor arguments I σ)
    (within : Within .handler (arguments.length + 1) d (ofFormula formula))
    (binders : ∀ i, i < d → β i = envOf bound i) :
    Holds w I σ β (ofFormula formula) ↔ formula.Holds w s (actor :: arguments) bound :=
  (within.holds_iff h.agree h.vars binders).trans (holds_ofFormula bound formula)

theorem one_binder (x : Int) (β : Env) : ∀ i, i < 1 → push x β i = envOf [x] i
  | 0, _ => List.getD_cons_zero.symm

theorem deliverable_sound {consumes : Option Event} {handled : List (Event × Int)}
    (acting : Acting w s actor arguments ((frame w s final).during origin member) σ)
    (reachable : Reachable p w s) (logged : Precedes s final) (receives : Receives p s actor arguments consumes handled)
    (size : ∀ event, consumes = some event → p.events.getD event 0 ≤ arguments.length)
    (message : ∀ marked ∈ handled, σ (arguments.length + 1) = marked.2) :
    Fact w ((frame w s final).during origin member) (arguments.length + 1 + 1) σ
      (deliverable p (var (arguments.length + 1)) consumes) := by
  cases receives with
  | nothing => exact .top
  | @message id m pending target payload affine =>
    have is : σ (arguments.length + 1) = id := message _ List.mem_cons_self
    have found := logged id m pending.1
    have here : ∀ d, Scoped (arguments.length + 1 + 1) d (var (arguments.length + 1)) := fun _ => Nat.lt_succ_self _
    refine (available_sound pending is).and (.and ⟨⟨⟨here 0, ⟨⟩⟩, Nat.succ_pos _⟩, holds_eq.2 ?_⟩
      (.and (.each fun part listed => ?_) (.and ?_ .top)))
    · show final.query .target (σ (arguments.length + 1)) = σ 0
      simp only [is, State.query, found, target, acting.this]
    · have less := List.mem_range.1 listed
      have := size _ rfl
      refine ⟨⟨⟨here 0, ⟨⟩⟩, show part + 1 < _ by omega⟩, holds_eq.2 ?_⟩
      show final.query (.payload m.event part) (σ (arguments.length + 1)) = σ (part + 1)
      rw [acting.vars (part + 1) (by omega), envOf, List.getD_cons_succ]
      simp only [is, State.query, found, ↓reduceIte, payload]
      rw [List.getD_eq_getElem?_getD, List.getElem?_take, then_branch less, List.getD_eq_getElem?_getD]
    · rw [pick_eq]
      split
      case isFalse => exact .top
      have bound : Scoped (arguments.length + 1 + 1) 1 (bound 0) := Nat.zero_lt_one
      refine ⟨⟨⟨⟨bound, ⟨⟩⟩, ⟨⟩⟩, ⟨⟨bound, ⟨⟩⟩, here 1, ⟨⟩⟩, ⟨⟨bound, ⟨⟩⟩, Nat.succ_pos _⟩, ⟨⟩⟩,
        holds_all.2 fun other => holds_or.2 ?_⟩
      by_cases old : (m.event, other) ∈ s.handled
      case neg => exact .inl (holds_isFalse.2 (query_handled.trans (else_branch old)))
      have ⟨earlier, sent, _⟩ := sent_of_handled reachable old
      have differs := affine ‹_› other old
      simp only [State.query, sent] at differs
      refine .inr (holds_or.2 ((Classical.not_and_iff_not_or_not.1 differs).imp (fun sender => holds_ne.2 ?_)
        fun target => holds_or.2 (.inl (holds_ne.2 ?_))))
      · show final.query .sender other ≠ final.query .sender (σ (arguments.length + 1))
        simp only [is, State.query, found, logged _ _ sent]; exact sender
      · show final.query .target other ≠ σ 0
        simp only [State.query, logged _ _ sent, acting.this]; exact target

theorem value_afterUpdates {field : Field} {owner keys : Expr} {updates : List Update}
    (acting : Acting w s actor arguments I σ)
    (within : ∀ update ∈ updates, ∃ keys, Within .handler (arguments.length + 1) keys (ofTerm update.value)) :
    value w I σ β (afterUpdates field owner keys updates) =
      s.updated w actor arguments updates field (value w I σ β owner) (unpack (value w I σ β keys)) := by
  have old : value w I σ β (app (.field field) owner keys) = s.field field _ _ :=
    congrFun (congrFun (acting.agree (.field field) rfl) (value w I σ β owner)) (value w I σ β keys)
  induction updates with
  | nil => rw [State.updated, List.find?_nil]; exact old
  | cons update rest ih =>
    have ⟨⟨_, new⟩, others⟩ := List.forall_mem_cons.1 within
    show value w I σ β (pick (Nat.beq update.field field) (choice _ _ _) (afterUpdates field owner keys rest)) = _
    rw [pick_eq, State.updated, List.find?_cons]
    split
    case isFalse other =>
      rw [beq_false_of_ne fun same => other (Nat.beq_eq ▸ same)]
      exact ih others
    rw [beq_iff_eq.2 (Nat.eq_of_beq_eq_true ‹_›), value_choose, old, value_subst, holds_eq]
    have who : value w I σ β (pick update.global (int 0) (var 0)) = bif update.global then 0 else actor := by
      cases update.global
      · exact acting.this
      · rfl
    have value : value w I (fun i => value w I σ β (var i)) (fun j => value w I σ β (item keys j))
        (ofTerm update.value) = _ := acting.term (bound := unpack (value w I σ β keys)) new fun j _ => value_item keys j
    rw [who, value]
    by_cases same : Internal.value w I σ β owner = bif update.global then 0 else actor
    · exact (choose_pos same).trans (then_branch same).symm
    · exact (choose_neg same).trans (else_branch same).symm

theorem holds_madeBy {message : Expr} {position : Nat} :
    Holds w (I.during origin member) σ β (madeBy message position) ↔
      origin (value w (I.during origin member) σ β message) = position + 1 := holds_eq

theorem value_afterSends {event : Event} {message old : Expr} (sends : List (Send × Nat)) :
    value w (I.during origin member) σ β (afterSends event message old sends) =
      choose (∃ send ∈ sends, send.1.event = event ∧ origin (value w (I.during origin member) σ β message) = send.2 + 1)
        1 (value w (I.during origin member) σ β old) := by
  induction sends with
  | nil => exact (choose_neg nofun).symm
  | cons send rest ih =>
    show value w _ σ β (pick (Nat.beq send.1.event event) (choice _ _ (afterSends event message old rest))
      (afterSends event message old rest)) = _
    simp only [pick_eq, Nat.beq_eq, List.mem_cons, exists_eq_or_imp]
    split
    case isFalse other => simp only [ih, other, false_and, false_or]
    rw [value_choose, holds_madeBy]
    by_cases made : origin (value w (I.during origin member) σ β message) = send.2 + 1
    · rw [choose_pos made, choose_pos (.inl ⟨‹_›, made⟩)]; rfl
    · rw [choose_neg made, ih]; simp only [made, and_false, false_or]

theorem sent_after {event : Event} {id : Int} (origins : Origins w s actor arguments t.sends next.sent origin member) :
    choose (∃ send ∈ t.sends.zipIdx, send.1.event = event ∧ origin id = send.2 + 1) 1 (s.query (.sent event) id) =
      next.query (.sent event) id := by
  by_cases made : ∃ send ∈ t.sends.zipIdx, send.1.event = event ∧ origin id = send.2 + 1
  · have ⟨send, listed, same, source⟩ := made
    have ⟨_, _, new⟩ := origins.made _ _ id (List.mem_zipIdx_iff_getElem?.1 listed) source
    simp only [choose_pos made, State.query, new]
    exact (then_branch same).symm
  · rw [choose_neg made]
    rcases origins.old id with same | ⟨position, send, get, source⟩
    · simp only [State.query, same]
    · have ⟨_, fresh, new⟩ := origins.made position send id get source
      simp only [State.query, fresh, new]
      exact (else_branch fun same => made ⟨(send, position), List.mk_mem_zipIdx_iff_getElem?.2 get, same, source⟩).symm

theorem values_eq_map {vars bound : List Int} : ∀ terms : List Term,
    Term.values w s vars bound terms = terms.map (Term.value w s vars bound)
  | [] => rfl
  | _ :: rest => congrArg (_ :: ·) (values_eq_map rest)

theorem scoped_madeBy {d index position : Nat} (h : index < d) : Scoped n d (madeBy (bound index) position) :=
  ⟨⟨h, ⟨⟩⟩, ⟨⟩⟩

theorem contents_sound {send : Send} {position : Nat}
    (acting : Acting w s actor arguments ((frame w s final).during origin member) σ)
    (origins : Origins w s actor arguments t.sends next.sent origin member) (logged : Precedes next final)
    (get : t.sends[position]? = some send) (within : WellformedSend p (arguments.length + 1) send) :
    Fact w ((frame w s final).during origin member) (arguments.length + 1) σ (contents send position) := by
  have it : Scoped (arguments.length + 1) 1 (bound 0) ∧ Scoped (arguments.length + 1) 1 (const .nil) :=
    ⟨Nat.zero_lt_one, ⟨⟩⟩
  have payload : ∀ part ∈ send.payload.zipIdx, Within .handler (arguments.length + 1) 1 (ofTerm part.1) :=
    fun part listed => within.payload _ (List.mem_of_getElem? (List.mem_zipIdx_iff_getElem?.1 listed))
  refine ⟨⟨(scoped_madeBy Nat.zero_lt_one).negated, ⟨⟨it, ⟨⟩⟩, ⟨it, ⟨⟩⟩, ⟨it, Nat.succ_pos _⟩,
    ⟨it, within.target.inScope.open1 it⟩, ⟨⟨it, ⟨⟩⟩, ⟨⟩⟩, within.each.inScope.open1 it, ?_⟩, ⟨⟩⟩,
    holds_all.2 fun id => holds_or.2 ?_⟩
  · rw [scoped_conjunction, mapList_eq, List.forall_mem_map]
    exact fun part listed => ⟨it, (payload part listed).inScope.open1 it⟩
  by_cases source : origin id = position + 1
  case neg => exact .inl (holds_negated.2 fun h => source (holds_madeBy.1 h))
  have ⟨covers, fresh, new⟩ := origins.made position send id get source
  have found := logged _ _ new
  have term : ∀ {term : Term}, Within .handler (arguments.length + 1) 1 (ofTerm term) →
      value w ((frame w s final).during origin member) σ (push id unbound) (atMember (ofTerm term)) =
        term.value w s (actor :: arguments) [member id] :=
    fun within => (value_open1 within.inScope unbound).trans (acting.term within (one_binder _ _))
  have target : final.query .target id = send.target.value w s (actor :: arguments) [member id] := by
    simp only [State.query, found, Send.message]
  refine .inr (holds_or.2 (.inl ?_))
  simp only [holds_and, holds_isTrue, holds_isFalse, holds_eq]
  refine ⟨?_, sent_ne_zero.2 ⟨_, found, rfl⟩, ?_, target.trans (term within.target).symm, ?_, ?_, ?_⟩
  · show s.query (.sent send.event) id = 0
    simp only [State.query, fresh]
  · show final.query .sender id = σ 0
    simp only [State.query, found, Send.message, acting.this]
  · show w.machine (final.query .target id) ≠ 0
    rw [target]; exact covers.2
  · rw [Holds, atMember, value_open1 within.each.inScope unbound]
    exact (acting.formula within.each (one_binder _ _)).2 covers.1
  · rw [holds_conjunction, mapList_eq, List.forall_mem_map]
    refine fun part listed => holds_eq.2 (Eq.trans ?_ (term (payload part listed)).symm)
    show final.query (.payload send.event part.2) id = _
    simp only [State.query, found, Send.message, ↓reduceIte, values_eq_map, List.getD_eq_getElem?_getD,
      List.getElem?_map, List.mem_zipIdx_iff_getElem?.1 listed, Option.map_some, Option.getD_some]

theorem atMostOnce_sound {position : Nat} {sent : List Message}
    (origins : Origins w s actor arguments t.sends sent origin member) :
    Fact w (I.during origin member) n σ (atMostOnce position) := by
  have inner : Scoped n 2 (bound 0) := show 0 < 2 by decide
  have outer : Scoped n 2 (bound 1) := show 1 < 2 by decide
  refine ⟨⟨(scoped_madeBy outer).negated, (scoped_madeBy inner).negated, ⟨⟨outer, ⟨⟩⟩, inner, ⟨⟩⟩, ⟨outer, inner⟩, ⟨⟩⟩,
    holds_all.2 fun id => holds_all.2 fun other => ?_⟩
  simp only [disjunction, holds_or, holds_negated, holds_madeBy, holds_ne, holds_eq, Classical.or_iff_not_imp_left,
    Classical.not_not, ne_eq]
  exact fun first second same differs => absurd (origins.unique position id other first second same) differs

theorem atLeastOnce_sound {send : Send} {position : Nat} {sent : List Message}
    (acting : Acting w s actor arguments ((frame w s final).during origin member) σ)
    (origins : Origins w s actor arguments t.sends sent origin member)
    (get : t.sends[position]? = some send) (within : WellformedSend p (arguments.length + 1) send) :
    Fact w ((frame w s final).during origin member) (arguments.length + 1) σ (atLeastOnce send position) := by
  refine ⟨⟨within.each.inScope.negated, ⟨⟨within.target.inScope, ⟨⟩⟩, ⟨⟩⟩,
    ⟨scoped_madeBy (by decide), ⟨⟨show 0 < 2 by decide, ⟨⟩⟩, show 1 < 2 by decide⟩, ⟨⟩⟩, ⟨⟩⟩, holds_all.2 fun x => ?_⟩
  simp only [disjunction, holds_or, holds_negated, holds_isFalse, Classical.or_iff_not_imp_left, Classical.not_not,
    value_of, acting.formula within.each (one_binder x unbound), acting.term within.target (one_binder x unbound)]
  refine fun each target missing => absurd (holds_ex.2 ?_) missing
  have ⟨id, source, same⟩ := origins.total position send x get ⟨each, target⟩
  exact ⟨id, holds_and.2 ⟨holds_madeBy.2 source, holds_and.2 ⟨holds_eq.2 same, holds_top⟩⟩⟩

end

/-- The step's variables, then its message, then the node's variables. -/
def joined (own : List Int) (message : Int) (ρ : Env) : Env := fun i =>
  if i < own.length then envOf own i else if i = own.length then message else ρ (i - (own.length + 1))

theorem joined_shifted (own : List Int) (message : Int) (i : Nat) :
    joined own message ρ (own.length + 1 + i) = ρ i := by
  rw [joined, else_branch (by omega), else_branch (by omega), Nat.add_sub_cancel_left]

/-- Every step is described by the effect of its cause. -/
theorem effect_describes {cause : Cause} (wellformed : WellformedProtocol p) (reachable : Reachable p w s)
    (step : Step p w s cause next) (logged : Precedes next final) :
    ∃ origin member, ∀ ρ : Env, ∃ σ, (∀ i, σ ((effect p cause).own + 1 + i) = ρ i) ∧ (effect p cause).Describes w
      ((frame w s final).during origin member) ((frame w next final).during origin member) σ := by
  have earlier : Precedes s final := fun id m found => logged id m (precedes_of_step step id m found)
  cases step with
  | @lose id m pending =>
    exact ⟨fun _ => 0, fun _ => 0, fun ρ =>
      ⟨joined [] id ρ, joined_shifted [] id, loss_describes (σ := joined [] id ρ) pending⟩⟩
  | @act _ t actor arguments handled messages get machine size receives guard sends =>
    have ⟨origin, member, origins⟩ := origins_of_sends sends
    refine ⟨origin, member, fun ρ => ?_⟩
    have within := wellformed.transitions t (List.mem_of_getElem? get)
    obtain ⟨σ, shifted, vars, message⟩ : ∃ σ : Env, (∀ i, σ (arguments.length + 1 + 1 + i) = ρ i) ∧
        (∀ i, i < arguments.length + 1 → σ i = envOf (actor :: arguments) i) ∧
        ∀ marked ∈ handled, σ (arguments.length + 1) = marked.2 := by
      generalize t.consumes = consumes at receives
      cases receives with
      | nothing => exact ⟨_, joined_shifted (actor :: arguments) 0, fun _ less => then_branch less, nofun⟩
      | @message id =>
        exact ⟨_, joined_shifted (actor :: arguments) id, fun _ less => then_branch less,
          List.forall_mem_singleton.2 ((else_branch (Nat.lt_irrefl _)).trans (then_branch rfl))⟩
    have acting : Acting w s actor arguments ((frame w s final).during origin member) σ := ⟨agree_during.handler, vars⟩
    rw [effect_transition get]
    obtain ⟨machineOf, consumes, parameters, guardOf, updates, sendsOf⟩ := t
    obtain rfl : arguments.length = parameters := size
    refine ⟨σ, shifted, ?_, fun update listed => ?_, fun symbol a b β => ?_, fun send listed => ?_⟩
    · exact .and ⟨⟨⟨Nat.succ_pos _, ⟨⟩⟩, ⟨⟩⟩, holds_eq.2 ((congrArg w.machine acting.this).trans machine)⟩ <|
        (deliverable_sound acting reachable earlier receives within.payload message).and <|
        .and (Fact.mono ⟨within.guard.inScope, (acting.formula within.guard nofun).2 guard⟩ (Nat.le_succ _)) .top
    · exact (within.updates update listed).imp fun _ h => h.inScope.mono (Nat.le_succ _) (Nat.le_refl _)
    · rcases symbol with _ | _ | _ | (_ | _ | _ | _ | _ | _) | _ | _ | _
      case field => exact value_afterUpdates acting within.updates
      case query.sent => exact (value_afterSends _).trans (sent_after (next := ⟨_, _, _, _⟩) origins)
      case query.handled =>
        cases receives with
        | nothing => exact query_handled.trans query_handled.symm
        | @message id =>
          obtain rfl : σ (arguments.length + 1) = id := message _ List.mem_cons_self
          exact (value_marked (list := s.handled) (by exact query_handled)).trans rfl
      case query.lost => exact query_lost.trans query_lost.symm
      all_goals rfl
    · have get := List.mem_zipIdx_iff_getElem?.1 listed
      have within := within.sends _ (List.mem_of_getElem? get)
      exact ((contents_sound (next := ⟨_, _, _, _⟩) acting origins logged get within).and
        ((atMostOnce_sound origins).and (atLeastOnce_sound acting origins get within))).mono (Nat.le_succ _)

end Hindsight.Internal
